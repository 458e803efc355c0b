package org.pkcs11rpc.cli.terminal;

import java.io.Console;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The user at an interactive terminal, who can answer prompts. */
public interface Person {
    /** Reads a line without showing it. Null at the end of input. */
    char @Nullable [] secret(String prompt);

    /** Null at the end of input. */
    @Nullable
    String answer(String question);

    /** Empty if standard input or output is redirected. */
    @SuppressWarnings("SystemConsoleNull") // isTerminal covers the JDKs on which it is never null.
    static Optional<Person> atConsole() {
        Console console = System.console();
        if (console == null || !isTerminal(console)) {
            return Optional.empty();
        }
        return Optional.of(new Person() {
            @Override
            public char @Nullable [] secret(String prompt) {
                return console.readPassword("%s", prompt);
            }

            @Override
            public @Nullable String answer(String question) {
                return console.readLine("%s", question);
            }
        });
    }

    /** JDK 22 to 24 have a console even without a terminal. Earlier JDKs lack this method, but need no such check. */
    private static boolean isTerminal(Console console) {
        try {
            return (Boolean) Console.class.getMethod("isTerminal").invoke(console);
        } catch (ReflectiveOperationException beforeJdk22) {
            return true;
        }
    }
}

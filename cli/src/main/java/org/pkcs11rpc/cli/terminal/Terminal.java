package org.pkcs11rpc.cli.terminal;

import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.charset.Charset;
import java.util.Optional;

/** The streams of one run, the person who can be asked, if there is one, and which streams that person sees. */
public record Terminal(InputStream in, PrintWriter out, PrintWriter err, Optional<Person> person, Screen screen) {
    /** For streams that are redirected. */
    public Terminal(InputStream in, PrintWriter out, PrintWriter err, Optional<Person> person) {
        this(in, out, err, person, Screen.NONE);
    }

    public static Terminal ofProcess() {
        Charset charset = Charset.forName(System.getProperty("native.encoding"));
        Optional<Person> person = Person.atConsole();
        return new Terminal(
                System.in,
                new PrintWriter(System.out, true, charset),
                new PrintWriter(System.err, true, charset),
                person,
                Screen.ofProcess(person.isPresent()));
    }

    /** Prints one line on standard error. */
    public void printError(String message) {
        err.println("pkcs11rpc: " + SafeText.of(message));
    }
}

package org.pkcs11rpc.rpc.transport;

import java.util.ArrayList;
import java.util.List;

/** Splits a command into words as a POSIX shell quotes them, but expands nothing and knows no operators. */
public final class CommandLine {
    private static final String WORD_SEPARATORS = " \t\r\n";
    private static final String ESCAPED_IN_DOUBLE_QUOTES = "\"\\$`";

    private CommandLine() {}

    /**
     * Returns the program and its arguments. Errors do not quote the command, whose arguments may be secret.
     *
     * @throws IllegalArgumentException if a quote is left open, a backslash comes last, or no program is named
     */
    public static List<String> split(String command) {
        List<String> words = new ArrayList<>();
        int at = 0;
        while (at < command.length()) {
            if (separatesWords(command.charAt(at))) {
                at++;
            } else {
                StringBuilder word = new StringBuilder();
                at = readWord(command, at, word);
                words.add(word.toString());
            }
        }
        if (words.isEmpty() || words.get(0).isEmpty()) {
            throw new IllegalArgumentException("The command is empty. Write a program and its arguments after the |");
        }
        return List.copyOf(words);
    }

    private static int readWord(String command, int start, StringBuilder word) {
        int at = start;
        while (at < command.length() && !separatesWords(command.charAt(at))) {
            char c = command.charAt(at);
            if (c == '\'' || c == '"') {
                at = readQuoted(command, at, word);
            } else if (c != '\\') {
                word.append(c);
                at++;
            } else if (at + 1 < command.length()) {
                word.append(command.charAt(at + 1));
                at += 2;
            } else {
                throw new IllegalArgumentException("The command ends in a backslash. Remove it, or double it");
            }
        }
        return at;
    }

    private static int readQuoted(String command, int opening, StringBuilder word) {
        char quote = command.charAt(opening);
        int at = opening + 1;
        while (at < command.length()) {
            char c = command.charAt(at++);
            if (c == quote) {
                return at;
            }
            boolean escapes = quote == '"'
                    && c == '\\'
                    && at < command.length()
                    && ESCAPED_IN_DOUBLE_QUOTES.indexOf(command.charAt(at)) >= 0;
            word.append(escapes ? command.charAt(at++) : c);
        }
        throw new IllegalArgumentException("The quote " + quote + " at character " + (opening + 1)
                + " of the command is never closed. Close it, or put a backslash before it");
    }

    private static boolean separatesWords(char c) {
        return WORD_SEPARATORS.indexOf(c) >= 0;
    }
}

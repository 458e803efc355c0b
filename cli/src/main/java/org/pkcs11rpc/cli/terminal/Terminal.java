package org.pkcs11rpc.cli.terminal;

import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.charset.Charset;
import java.util.Optional;

/** The streams of one run, and the person who can be asked, if there is one. */
public record Terminal(InputStream in, PrintWriter out, PrintWriter err, Optional<Person> person) {
    public static Terminal ofProcess() {
        Charset charset = Charset.forName(System.getProperty("native.encoding"));
        return new Terminal(
                System.in,
                new PrintWriter(System.out, true, charset),
                new PrintWriter(System.err, true, charset),
                Person.atConsole());
    }

    /** Prints one line on standard error. */
    public void printError(String message) {
        err.println("pkcs11rpc: " + SafeText.of(message));
    }
}

package org.pkcs11rpc.cli.files;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.io.StringWriter;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemWriter;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;

/** Reads and writes the files that options name, with plain error messages. */
public final class UserFiles {
    public static final String OVERWRITE_HELP = "Replace an existing file without asking.";

    private static final int MAX_PEM_BYTES = 1024 * 1024;

    private UserFiles() {}

    public static InputStream open(Path file) throws Failure {
        if (Files.isDirectory(file)) {
            throw new Failure(Exit.BAD_INPUT, file + " is a directory. Name a file.");
        }
        try {
            return Files.newInputStream(file);
        } catch (IOException e) {
            throw failure(file + " cannot be read", e);
        }
    }

    /** Checks an output path before any work is done, and asks the user before an existing file is replaced. */
    public static void checkOutput(Path file, Dialogue dialogue, boolean overwrite) throws Failure {
        Path folder = file.toAbsolutePath().getParent();
        if (Files.isDirectory(file) || folder == null || !Files.isDirectory(folder)) {
            throw new Failure(Exit.BAD_INPUT, file + " cannot be written. Name a file in a folder that exists.");
        }
        if (Files.isRegularFile(file)) {
            dialogue.confirmOverwrite("This replaces the file " + file + ".", overwrite);
        }
    }

    /** Whether this is a regular file with one PEM block of this label, and nothing else. */
    public static boolean holdsOnly(Path file, String label) {
        try {
            return Files.isRegularFile(file)
                    && Files.size(file) <= MAX_PEM_BYTES
                    && Files.readString(file, ISO_8859_1)
                            .matches("-----BEGIN %1$s-----[A-Za-z0-9+/=\\s]*-----END %1$s-----\\s*".formatted(label));
        } catch (IOException unreadable) {
            return false;
        }
    }

    public static void write(Path file, byte[] content) throws Failure {
        try {
            Files.write(file, content);
        } catch (IOException e) {
            throw failure(file + " cannot be written", e);
        }
    }

    /** The text of a PEM file. */
    public static String pem(String label, byte[] der) throws IOException {
        StringWriter text = new StringWriter();
        try (PemWriter writer = new PemWriter(text)) {
            writer.writeObject(new PemObject(label, der));
        }
        return text.toString();
    }

    private static Failure failure(String outcome, IOException cause) {
        String reason = cause instanceof NoSuchFileException
                ? "it does not exist. Check the path."
                : cause instanceof AccessDeniedException ? "permission is denied." : cause.getMessage();
        return new Failure(Exit.BAD_INPUT, outcome + ": " + reason, cause);
    }
}

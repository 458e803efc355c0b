package org.pkcs11rpc.keystore.files;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads files up to a size limit, with errors that tell the user what to fix. */
public final class InputFiles {
    private InputFiles() {}

    /** Reads up to one byte past the limit, so that the caller can detect a file that is too large. */
    public static byte[] read(Path file, String subject, int limitBytes) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return in.readNBytes(limitBytes + 1);
        } catch (IOException e) {
            throw new IOException(subject + whyUnreadable(file, e), e);
        }
    }

    /** Completes a sentence that starts with the file's name, without naming it again. */
    public static String whyUnreadable(Path file, Throwable failure) {
        if (failure instanceof NoSuchFileException) {
            return " does not exist. Check the path"
                    + (file.isAbsolute()
                            ? ""
                            : ", which is relative to " + Path.of("").toAbsolutePath());
        }
        if (failure instanceof AccessDeniedException) {
            return " may not be read by user " + System.getProperty("user.name") + ". Check its permissions";
        }
        if (Files.isDirectory(file)) {
            return " is a directory. Name a file";
        }
        return " cannot be read: "
                + (failure instanceof FileSystemException named ? named.getReason() : failure.getMessage());
    }
}

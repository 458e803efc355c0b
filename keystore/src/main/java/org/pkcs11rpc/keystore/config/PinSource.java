package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.CharBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;
import java.util.concurrent.TimeoutException;
import org.pkcs11rpc.keystore.files.BinaryFormat;
import org.pkcs11rpc.keystore.files.TextDecoder;
import org.pkcs11rpc.keystore.text.Blanks;

/** The file or command that a {@code pin-source} names. The PIN never passes through a {@code String}. */
public abstract sealed class PinSource permits PinFile, PinCommand {
    static final int MAX_BYTES = 4 * 1024;

    PinSource() {}

    /** Names this source at the start of an error message. It holds nothing that could be the PIN. */
    abstract String subject();

    /** Reads to the end, or until it has more than {@link #MAX_BYTES}. Leaves no other copy of the bytes. */
    abstract byte[] readBytes(Duration timeout) throws IOException, InterruptedException, TimeoutException;

    /** Takes a path, a {@code file:} URI or {@code |command}. Opens and runs nothing. */
    public static PinSource parse(String value) throws IOException {
        String source = Blanks.strip(value);
        return source.startsWith("|") ? PinCommand.of(source.substring(1)) : PinFile.of(source);
    }

    /** Reads the file or runs the command anew. The result has no blanks around it, and is the caller's to wipe. */
    public char[] read(Duration timeout) throws IOException {
        byte[] content = fetch(timeout);
        try {
            Optional<BinaryFormat> binary = BinaryFormat.of(content);
            if (binary.isPresent()) {
                throw invalid(" gives " + binary.get().description + ". It must give the PIN alone");
            }
            if (content.length > MAX_BYTES) {
                throw invalid(" gives more than the limit of 4 KiB. It must give the PIN alone");
            }
            char[] text = TextDecoder.decode(content).orElseThrow(() -> invalid(TextDecoder.NOT_UNICODE));
            try {
                return onlyLine(text);
            } finally {
                Arrays.fill(text, '\0');
            }
        } finally {
            Arrays.fill(content, (byte) 0);
        }
    }

    private byte[] fetch(Duration timeout) throws IOException {
        try {
            return readBytes(timeout);
        } catch (TimeoutException e) {
            throw invalid(" did not finish within " + timeout.toMillis()
                    + " ms. It must give the PIN and then end, without waiting for input");
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException(subject() + " was still being read when the thread was interrupted");
        }
    }

    /** Rejects several lines: picking one would be a guess, and a wrong PIN counts towards locking the token. */
    private char[] onlyLine(char[] text) throws IOException {
        int start = Blanks.skip(CharBuffer.wrap(text), 0, text.length);
        if (start == text.length) {
            throw invalid(" gives an empty PIN. It must give the PIN on one line");
        }
        for (int at = start; at < text.length; at++) {
            if (Blanks.isLineBreak(text[at])) {
                throw invalid(" gives several lines. It must give the PIN alone, on one line");
            }
        }
        return Arrays.copyOfRange(text, start, text.length);
    }

    private IOException invalid(String problem) {
        return new IOException(subject() + problem);
    }
}

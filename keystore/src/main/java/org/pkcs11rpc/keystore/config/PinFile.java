package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.io.IOException;
import java.net.URLDecoder;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.keystore.files.InputFiles;

/** A PIN in a file. It is read on a thread of its own, since opening a FIFO or a network file can block for ever. */
final class PinFile extends PinSource {
    /** Users configure their logging by this name, so it does not follow the package. */
    private static final System.Logger LOG = System.getLogger("org.pkcs11rpc.keystore.input.PinFile");

    private static final Pattern FILE_URI = Pattern.compile("(?is)file:(?://([^/]*))?(?:/(?=[a-z]:/))?(.*)");
    private static final Pattern ESCAPES = Pattern.compile("(?:%\\p{XDigit}{2})++");
    private static final long EXIT_WAIT_MILLIS = 500;

    private final Path file;

    private PinFile(Path file) {
        this.file = file;
    }

    static PinFile of(String source) throws IOException {
        Matcher uri = FILE_URI.matcher(source);
        String path = uri.matches() ? localPath(uri) : source;
        if (path.isEmpty()) {
            throw new IOException("pin-source is empty. Give a path, a file: URI or |command");
        }
        try {
            return new PinFile(Path.of(path));
        } catch (IllegalArgumentException quotesTheValue) {
            throw new IOException("pin-source has a character that no path here can hold. Check it, and the locale");
        }
    }

    /** Avoids {@link java.net.URI}, which rejects the raw spaces left by decoding the PKCS#11 URI. */
    private static String localPath(Matcher uri) throws IOException {
        String host = uri.group(1);
        if (host != null && !host.isEmpty() && !host.equalsIgnoreCase("localhost")) {
            throw new IOException("The file: URI in pin-source names a host. Write file:/path or file:///path");
        }
        return ESCAPES.matcher(uri.group(2))
                .replaceAll(escapes -> Matcher.quoteReplacement(URLDecoder.decode(escapes.group(), UTF_8)));
    }

    @Override
    String subject() {
        // A bare word that names no file may be the PIN itself, given by mistake, so it is not quoted.
        return file.getParent() == null && !Files.exists(file)
                ? "The file that pin-source names (the PIN itself goes in pin-value)"
                : "The PIN file " + file;
    }

    @Override
    byte[] readBytes(Duration timeout) throws IOException, InterruptedException, TimeoutException {
        CompletableFuture<byte[]> result = new CompletableFuture<>();
        Thread reader = new Thread(() -> readInto(result), "pkcs11rpc-pin-file");
        reader.setDaemon(true);
        reader.start();
        try {
            return result.get(NANOSECONDS.convert(timeout), NANOSECONDS);
        } catch (ExecutionException e) {
            throw new IOException(
                    subject() + InputFiles.whyUnreadable(file, Objects.requireNonNullElse(e.getCause(), e)));
        } catch (InterruptedException | TimeoutException e) {
            if (result.cancel(false)) {
                release(reader);
            } else if (!result.isCompletedExceptionally()) {
                Arrays.fill(result.join(), (byte) 0);
            }
            throw e;
        }
    }

    private void readInto(CompletableFuture<byte[]> result) {
        // A heap buffer would make the channel copy the PIN through a pooled direct buffer that is never wiped.
        ByteBuffer buffer = ByteBuffer.allocateDirect(MAX_BYTES + 1);
        try (FileChannel channel = FileChannel.open(file)) {
            int count = 0;
            while (count >= 0 && buffer.hasRemaining()) {
                count = channel.read(buffer);
            }
            byte[] content = new byte[buffer.flip().remaining()];
            buffer.get(content);
            if (!result.complete(content)) {
                Arrays.fill(content, (byte) 0);
            }
        } catch (IOException | RuntimeException e) {
            result.completeExceptionally(e);
        } finally {
            buffer.clear().put(new byte[buffer.capacity()]);
        }
    }

    /** Unblocks the reader thread. An interrupt ends a read, but opening a FIFO blocks until it has a writer. */
    private void release(Thread reader) throws InterruptedException {
        reader.interrupt();
        try {
            if (Files.readAttributes(file, BasicFileAttributes.class).isOther()) {
                FileChannel writer = FileChannel.open(file, READ, WRITE);
                try (writer) {
                    reader.join(EXIT_WAIT_MILLIS);
                }
            }
        } catch (IOException e) {
            LOG.log(System.Logger.Level.DEBUG, "A daemon thread may wait until " + file + " gets a writer", e);
        }
    }
}

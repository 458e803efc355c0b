package org.pkcs11rpc.keystore.config;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.pkcs11rpc.rpc.transport.CommandLine;

/** A PIN that a program prints. Its arguments and its error output may hold the PIN, so neither is ever shown. */
final class PinCommand extends PinSource {
    /** Users configure their logging by this name, so it does not follow the package. */
    private static final System.Logger LOG = System.getLogger("org.pkcs11rpc.keystore.input.PinCommand");

    private static final long POLL_MILLIS = 10;

    private final List<String> words;

    private PinCommand(List<String> words) {
        this.words = words;
    }

    static PinCommand of(String command) throws IOException {
        try {
            return new PinCommand(CommandLine.split(command));
        } catch (IllegalArgumentException e) {
            throw new IOException("pin-source is malformed. " + e.getMessage(), e);
        }
    }

    @Override
    String subject() {
        return "The PIN command " + words.get(0);
    }

    @Override
    byte[] readBytes(Duration timeout) throws IOException, InterruptedException, TimeoutException {
        Process child = start();
        byte[] buffer = new byte[MAX_BYTES + 1];
        Thread atExit = new Thread(() -> kill(child), "pkcs11rpc-pin-command");
        try (InputStream output = child.getInputStream()) {
            unlessExiting(() -> Runtime.getRuntime().addShutdownHook(atExit));
            child.getOutputStream().close();
            return Arrays.copyOf(buffer, collect(child, output, buffer, NANOSECONDS.convert(timeout)));
        } finally {
            Arrays.fill(buffer, (byte) 0);
            kill(child);
            unlessExiting(() -> Runtime.getRuntime().removeShutdownHook(atExit));
        }
    }

    private Process start() throws IOException {
        try {
            return new ProcessBuilder(words)
                    .redirectError(ProcessBuilder.Redirect.DISCARD)
                    .start();
        } catch (IOException e) {
            throw new IOException(
                    subject() + " cannot be started. Check that it exists and is executable; no shell is used", e);
        }
    }

    /** Polls, since a blocking read would need a thread, and would not end while a grandchild keeps the pipe open. */
    private int collect(Process child, InputStream output, byte[] buffer, long timeoutNanos)
            throws IOException, InterruptedException, TimeoutException {
        long start = System.nanoTime();
        int length = 0;
        while (true) {
            boolean exited = child.waitFor(POLL_MILLIS, MILLISECONDS);
            length += output.readNBytes(buffer, length, Math.min(output.available(), buffer.length - length));
            if (exited && child.exitValue() != 0) {
                throw new IOException(subject() + " failed with exit code " + child.exitValue()
                        + ". Run it by hand to see why: its messages are not shown, since they could hold the PIN");
            }
            if (exited || length == buffer.length) {
                return length;
            }
            if (System.nanoTime() - start >= timeoutNanos) {
                throw new TimeoutException();
            }
        }
    }

    private static void kill(Process child) {
        if (child.isAlive()) {
            List<ProcessHandle> descendants = child.descendants().toList();
            child.destroyForcibly();
            descendants.forEach(ProcessHandle::destroyForcibly);
        }
    }

    /** Shutdown hooks cannot change while the JVM exits, but an application's own hook may still need the PIN. */
    private static void unlessExiting(Runnable changeHooks) {
        try {
            changeHooks.run();
        } catch (IllegalStateException exiting) {
            LOG.log(System.Logger.Level.DEBUG, "A PIN command runs while the JVM exits");
        }
    }
}

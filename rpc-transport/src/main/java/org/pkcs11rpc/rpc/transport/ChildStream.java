package org.pkcs11rpc.rpc.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.Reader;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The standard input and output of a child process. The child ends when the stream closes or the JVM exits. */
final class ChildStream extends PumpedStream {
    private static final long GRACE_MILLIS = 250;
    private static final int STDERR_TAIL_CHARS = 2000;

    private final Process child;
    private final Thread stderrReader;
    private final Thread exitHook = new Thread(this::close, "pkcs11rpc-exit");
    private volatile String stderrTail = "";

    ChildStream(Process child) {
        this.child = child;
        this.stderrReader = Daemons.start("stderr", this::drainStderr);
        startPumps(child.getInputStream(), child.getOutputStream());
        unlessExiting(() -> Runtime.getRuntime().addShutdownHook(exitHook));
    }

    /** Keeps reading standard error, since the child would block once that pipe is full. */
    private void drainStderr() {
        char[] chunk = new char[STDERR_TAIL_CHARS];
        try (Reader stderr = child.errorReader(UTF_8)) {
            for (int count = stderr.read(chunk); count >= 0; count = stderr.read(chunk)) {
                String text = stderrTail + new String(chunk, 0, count);
                stderrTail = text.substring(Math.max(0, text.length() - STDERR_TAIL_CHARS));
            }
        } catch (IOException e) {
            // The child is gone, and the tail holds all that it wrote.
        }
    }

    @Override
    public String lastWords() {
        boolean exited = awaitExit();
        String stderr = stderrTail.replaceAll("[\\p{Cc}\\p{Cf}\\s]+", " ").strip();
        return (exited ? " The command exited with status " + child.exitValue() + "." : "")
                + (stderr.isEmpty() ? "" : " Its standard error: " + stderr);
    }

    /** Closing its input asks the child to exit. If it does not, it is killed along with its descendants. */
    @Override
    void release() {
        List<ProcessHandle> descendants = child.descendants().toList();
        if (!awaitExit()) {
            descendants.forEach(ProcessHandle::destroyForcibly);
            child.toHandle().destroyForcibly();
        }
        unlessExiting(() -> Runtime.getRuntime().removeShutdownHook(exitHook));
    }

    private boolean awaitExit() {
        try {
            if (child.waitFor(GRACE_MILLIS, TimeUnit.MILLISECONDS)) {
                stderrReader.join(GRACE_MILLIS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        return !child.isAlive();
    }

    private static void unlessExiting(Runnable hookChange) {
        try {
            hookChange.run();
        } catch (IllegalStateException e) {
            // The JVM is exiting, which closes the child's input.
        }
    }
}

package org.pkcs11rpc.rpc.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.Reader;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The standard input and output of a child process, which ends with the stream or with the JVM. */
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

    /** A child whose standard error is not read stops when the pipe is full. */
    private void drainStderr() {
        char[] chunk = new char[STDERR_TAIL_CHARS];
        String tail = "";
        try (Reader stderr = child.errorReader(UTF_8)) {
            for (int count = stderr.read(chunk); count >= 0; count = stderr.read(chunk)) {
                tail += new String(chunk, 0, count);
                tail = tail.substring(Math.max(0, tail.length() - STDERR_TAIL_CHARS));
                stderrTail = tail;
            }
        } catch (IOException e) {
            // The child is gone, and the tail holds all that it wrote.
        }
    }

    @Override
    public String lastWords() {
        boolean exited = awaitExit();
        String said = stderrTail.replaceAll("[\\p{Cc}\\p{Cf}\\s]+", " ").strip();
        return (exited ? " The command exited with status " + child.exitValue() + "." : "")
                + (said.isEmpty() ? "" : " Its standard error: " + said);
    }

    /** The closed input asks the child to end; one that does not is killed, with its own children. */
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

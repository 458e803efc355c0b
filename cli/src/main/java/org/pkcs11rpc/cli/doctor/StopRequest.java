package org.pkcs11rpc.cli.doctor;

import java.util.concurrent.CompletableFuture;
import org.pkcs11rpc.cli.terminal.Terminal;

/** Turns Ctrl-C or SIGTERM into a request to stop, and keeps the JVM alive until this is closed. */
final class StopRequest implements AutoCloseable {
    private final CompletableFuture<Boolean> closed = new CompletableFuture<>();
    private final Thread hook;
    private volatile boolean made;

    StopRequest(Terminal terminal) {
        hook = new Thread(() -> {
            made = true;
            terminal.printError("Stopping. The test keys are removed as soon as the token has answered.");
            closed.join();
        });
        Runtime.getRuntime().addShutdownHook(hook);
    }

    boolean isMade() {
        return made;
    }

    @Override
    public void close() {
        closed.complete(true);
        try {
            Runtime.getRuntime().removeShutdownHook(hook);
        } catch (IllegalStateException e) {
            // The JVM is exiting, and the hook has just been released.
        }
    }
}

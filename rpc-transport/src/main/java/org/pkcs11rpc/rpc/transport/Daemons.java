package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Daemon threads for work that the JDK can only do by blocking. */
final class Daemons {
    private Daemons() {}

    static Thread start(String job, Runnable task) {
        Thread thread = new Thread(null, task, "pkcs11rpc-" + job, 0, false);
        thread.setDaemon(true);
        thread.setContextClassLoader(null); // Else it would pin a web application's class loader.
        thread.start();
        return thread;
    }

    /** Runs a step that ignores deadlines and interrupts, such as a DNS look-up, and waits in a way that obeys both. */
    static <T> T await(String awaited, Deadline deadline, Callable<T> step) throws IOException {
        FutureTask<T> task = new FutureTask<>(step);
        start("connect", task);
        while (true) {
            try {
                return task.get(deadline.nanosToWaitFor(awaited), TimeUnit.NANOSECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt(); // nanosToWaitFor throws on the next iteration.
            } catch (TimeoutException e) {
                // nanosToWaitFor throws on the next iteration.
            } catch (ExecutionException e) {
                throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
            }
        }
    }
}

package org.pkcs11rpc.keystore.connection;

import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Runs work that no caller waits for. Its threads are daemons, and end as soon as their work is done. */
public final class Background {
    private Background() {}

    public static void run(String name, Runnable task) {
        daemon(name, task).start();
    }

    /** Runs tasks one at a time, on a thread that exists only while there are any. */
    public static Executor queue(String name) {
        return new ThreadPoolExecutor(
                0, 1, 0, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), task -> daemon(name, task));
    }

    /** The thread inherits no thread-locals or class loader, so it cannot keep a web application in memory. */
    private static Thread daemon(String name, Runnable task) {
        Thread thread = new Thread(null, task, "pkcs11rpc-" + name, 0, false);
        thread.setDaemon(true);
        thread.setContextClassLoader(null);
        return thread;
    }
}

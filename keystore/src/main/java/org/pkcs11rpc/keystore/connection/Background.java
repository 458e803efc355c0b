package org.pkcs11rpc.keystore.connection;

import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Work that no caller waits for. No thread here keeps the JVM alive, or outlasts its work. */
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

    /** It inherits nothing, so that it does not keep a web application's class loader alive. */
    private static Thread daemon(String name, Runnable task) {
        Thread thread = new Thread(null, task, "pkcs11rpc-" + name, 0, false);
        thread.setDaemon(true);
        thread.setContextClassLoader(null);
        return thread;
    }
}

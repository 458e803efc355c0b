package org.pkcs11rpc.keystore.connection;

import java.lang.ref.Cleaner;

/** Work that no caller waits for. No thread here keeps the JVM alive. */
public final class Background {
    private static final Cleaner CLEANER = Cleaner.create(task -> daemon("cleaner", task));

    private Background() {}

    public static void run(String name, Runnable task) {
        daemon(name, task).start();
    }

    /** Runs an action, which must not block for long, once the owner is unreachable or the result is cleaned. */
    public static Cleaner.Cleanable whenUnreachable(Object owner, Runnable action) {
        return CLEANER.register(owner, action);
    }

    /** It inherits nothing, so that it does not keep a web application's class loader alive. */
    private static Thread daemon(String name, Runnable task) {
        Thread thread = new Thread(null, task, "pkcs11rpc-" + name, 0, false);
        thread.setDaemon(true);
        thread.setContextClassLoader(null);
        return thread;
    }
}

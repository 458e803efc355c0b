package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** Keeps open the connection that holds a temporary key or a stream, and lets jobs run on that connection. */
public final class ConnectionLease {
    private final Connection connection;
    private final String subject;
    private final AtomicBoolean released = new AtomicBoolean();

    ConnectionLease(Connection connection, String subject) {
        this.connection = connection;
        this.subject = subject;
        connection.hold();
    }

    /** Runs clean-up that waits for the server on another thread, so that the caller does not wait. */
    public void inBackground(Runnable task) {
        connection.inBackground(task);
    }

    /** Destroys a session object without waiting, and without checking its handle. */
    public void discard(ObjectHandle object) {
        connection.discard(object);
    }

    public void release() {
        if (released.compareAndSet(false, true)) {
            connection.release();
        }
    }

    public boolean isAlive() {
        return connection.isOpen();
    }

    public boolean isAt(JobContext context) {
        return connection.equals(context.connection());
    }

    Connection connection() {
        return connection;
    }

    /** The error for a job that needs this lease after its connection was lost. */
    public IOException lost(@Nullable IOException cause) {
        return new IOException(
                subject + " was lost with its connection or its session, and cannot be recovered. Make it again."
                        + (cause == null ? "" : " " + cause.getMessage()),
                cause);
    }
}

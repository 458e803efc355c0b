package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.lang.ref.Cleaner;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.pkcs11rpc.keystore.connection.Background;
import org.pkcs11rpc.keystore.connection.Cleanups;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.SessionLimit;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** A session for one operation that spans many jobs. Closing it cancels the operation, on any token. */
public final class StreamingSession implements AutoCloseable {
    private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
    private static final Duration CLOSING = Duration.ofMinutes(10);

    private final SessionHandle handle;
    private final ConnectionLease lease;
    private final Cleaner.Cleanable cleanable;

    private StreamingSession(SessionHandle handle, ConnectionLease lease, SessionLimit limit, Cleanups cleanups) {
        this.handle = handle;
        this.lease = lease;
        this.cleanable = cleanups.register(this, () -> Background.run("clean-up", () -> close(handle, lease, limit)));
    }

    /** Opens a session on a job's connection. It waits if the token has no session to spare. */
    static StreamingSession open(JobContext context, SessionLimit limit, Cleanups cleanups) throws IOException {
        limit.acquireForStream(context.deadline());
        ConnectionLease lease = context.lease("An operation that was being streamed to the token");
        Reply<SessionHandle> reply = null;
        try {
            while (true) {
                Batch batch = context.batch();
                reply = batch.add(SessionCalls.openSession(context.connection().slot(), false));
                batch.send();
                if (reply.code() != ReturnCode.SESSION_COUNT) {
                    return new StreamingSession(reply.get(), lease, limit, cleanups);
                }
                // Other programs hold the token's remaining sessions.
                LockSupport.parkNanos(Math.min(PAUSE_NANOS, context.deadline().nanosToWaitFor("a free session")));
            }
        } catch (IOException | RuntimeException e) {
            if (reply != null) {
                context.undoLater(reply, late -> closeOnToken(late, context.connection()));
            }
            lease.release();
            limit.releaseFromStream();
            throw e;
        }
    }

    public SessionHandle handle() {
        return handle;
    }

    public ConnectionLease lease() {
        return lease;
    }

    /** Closes the session in the background, so it does not block. */
    @Override
    public void close() {
        cleanable.clean();
    }

    private static void close(SessionHandle handle, ConnectionLease lease, SessionLimit limit) {
        closeOnToken(handle, lease.connection());
        limit.releaseFromStream();
        lease.release();
    }

    private static void closeOnToken(SessionHandle handle, Connection connection) {
        try {
            connection.sendCleanUp(SessionCalls.closeSession(handle)).get(Deadline.after(CLOSING));
        } catch (IOException e) {
            // It is gone already, or goes with the connection.
        }
    }
}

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
public final class OwnSession implements AutoCloseable {
    private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
    private static final Duration CLOSING = Duration.ofMinutes(10);

    private final SessionHandle handle;
    private final Anchor anchor;
    private final Cleaner.Cleanable cleanable;

    private OwnSession(SessionHandle handle, Anchor anchor, SessionLimit limit, Cleanups cleanups) {
        this.handle = handle;
        this.anchor = anchor;
        this.cleanable = cleanups.register(this, () -> Background.run("clean-up", () -> close(handle, anchor, limit)));
    }

    /** Opens one beside a job's shared session, waiting its turn if the token has none to spare. */
    static OwnSession open(Session beside, SessionLimit limit, Cleanups cleanups) throws IOException {
        limit.take(beside.deadline());
        Anchor anchor = beside.anchor("An operation that was being streamed to the token");
        Reply<SessionHandle> reply = null;
        try {
            while (true) {
                Batch batch = beside.batch();
                reply = batch.add(SessionCalls.openSession(beside.connection().slot(), false));
                batch.send();
                if (reply.code() != ReturnCode.SESSION_COUNT) {
                    return new OwnSession(reply.get(), anchor, limit, cleanups);
                }
                // Other programs hold the rest.
                LockSupport.parkNanos(Math.min(PAUSE_NANOS, beside.deadline().nanosToWaitFor("a free session")));
            }
        } catch (IOException | RuntimeException e) {
            if (reply != null) {
                beside.undoLater(reply, late -> closeOnToken(late, beside.connection()));
            }
            anchor.release();
            limit.give();
            throw e;
        }
    }

    public SessionHandle handle() {
        return handle;
    }

    public Anchor anchor() {
        return anchor;
    }

    /** Does not block. */
    @Override
    public void close() {
        cleanable.clean();
    }

    private static void close(SessionHandle handle, Anchor anchor, SessionLimit limit) {
        closeOnToken(handle, anchor.connection());
        limit.give();
        anchor.release();
    }

    private static void closeOnToken(SessionHandle handle, Connection connection) {
        try {
            connection.tidy(SessionCalls.closeSession(handle)).get(Deadline.after(CLOSING));
        } catch (IOException e) {
            // It is gone already, or goes with the connection.
        }
    }
}

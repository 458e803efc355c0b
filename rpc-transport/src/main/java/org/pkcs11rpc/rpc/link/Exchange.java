package org.pkcs11rpc.rpc.link;

import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.transport.Deadline;

/** One request in flight, and later its reply. */
public final class Exchange {
    private final Deadline deadline;
    int code;
    long sentNanos;
    private long answeredNanos;
    private volatile byte @Nullable [] reply;
    volatile @Nullable Thread waiter;

    /** An exchange whose server counts as stuck if it is silent on it up to the deadline. */
    public Exchange(Deadline deadline) {
        this.deadline = deadline;
    }

    public Deadline deadline() {
        return deadline;
    }

    public boolean isSent() {
        return code != 0;
    }

    /** Whether its deadline has passed, and the server has been silent on it for half of the time that it was allowed. */
    boolean isOverdue(long lastHeardNanos) {
        long silentSince = lastHeardNanos - sentNanos > 0 ? lastHeardNanos : sentNanos;
        long lateNanos = -deadline.remainingNanos();
        return lateNanos >= 0 && deadline.hadHalfLeftAt(silentSince - lateNanos);
    }

    void complete(byte[] body, long nanoTime) {
        answeredNanos = nanoTime;
        reply = body;
        wakeWaiter();
    }

    void wakeWaiter() {
        Thread thread = waiter;
        if (thread != null) {
            LockSupport.unpark(thread);
        }
    }

    byte @Nullable [] reply() {
        return reply;
    }

    /** The time from request to reply, once there is one. */
    public long elapsedNanos() {
        return answeredNanos - sentNanos;
    }
}

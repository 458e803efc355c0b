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

    /** The server counts as stuck if it stays silent until the deadline: see {@link #isOverdue}. */
    public Exchange(Deadline deadline) {
        this.deadline = deadline;
    }

    public Deadline deadline() {
        return deadline;
    }

    public boolean isSent() {
        return code != 0;
    }

    /** Whether the deadline has passed, and the server has been silent for at least half of the time allowed. */
    boolean isOverdue(long lastInputNanos) {
        long silentSince = lastInputNanos - sentNanos > 0 ? lastInputNanos : sentNanos;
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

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

    /** An exchange whose server counts as stuck if it is still working on it at the deadline. */
    public Exchange(Deadline deadline) {
        this.deadline = deadline;
    }

    public Deadline deadline() {
        return deadline;
    }

    public boolean isSent() {
        return code != 0;
    }

    /** A caller that spent most of its time before it sent says nothing about the server. */
    boolean isOverdue() {
        return deadline.hasPassed() && deadline.hadHalfLeftAt(sentNanos);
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

package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** The moment by which a wait must end, on the monotonic clock. */
public final class Deadline {
    private static final Duration FOREVER = Duration.ofDays(36_500);

    private final long lengthNanos;
    private final long nanoTime;

    private Deadline(long lengthNanos) {
        this.lengthNanos = lengthNanos;
        this.nanoTime = System.nanoTime() + lengthNanos;
    }

    public static Deadline after(Duration timeout) {
        return new Deadline((timeout.compareTo(FOREVER) < 0 ? timeout : FOREVER).toNanos());
    }

    /** The time left, which is negative once the deadline has passed. */
    public long remainingNanos() {
        return nanoTime - System.nanoTime();
    }

    public boolean hasPassed() {
        return remainingNanos() <= 0;
    }

    /** Whether at least half of the timeout was still left at the given {@code System.nanoTime}. */
    public boolean hadHalfLeftAt(long moment) {
        return nanoTime - moment >= lengthNanos / 2;
    }

    /** This deadline or the other, whichever comes first. */
    public Deadline orSooner(Deadline other) {
        return nanoTime - other.nanoTime <= 0 ? this : other;
    }

    /**
     * The time left for a wait that is about to begin.
     *
     * @param awaited what is waited for, to complete "waiting for …"
     * @throws InterruptedIOException if the thread is interrupted; its flag stays set
     * @throws ConnectionException if no time is left
     */
    public long nanosToWaitFor(Object awaited) throws IOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("Interrupted while waiting for " + awaited);
        }
        long nanos = remainingNanos();
        if (nanos <= 0) {
            throw new ConnectionException(
                    ConnectionException.Reason.TIMEOUT,
                    "Timed out waiting for " + awaited
                            + ". Check that the server and its token respond, or allow more time.");
        }
        return nanos;
    }

    /** Takes a lock, unless this deadline or an interrupt comes first. */
    public void lock(Lock lock, Object awaited) throws IOException {
        boolean locked = lock.tryLock();
        while (!locked) {
            try {
                locked = lock.tryLock(nanosToWaitFor(awaited), TimeUnit.NANOSECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt(); // nanosToWaitFor throws on the next iteration.
            }
        }
    }
}

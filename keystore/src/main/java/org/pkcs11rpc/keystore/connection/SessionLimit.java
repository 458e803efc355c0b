package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.TokenInfo;

/** Keeps the total number of sessions, over all connections, within the limit that the token declares. */
public final class SessionLimit {
    private final int limit;
    private final Semaphore free;
    private final AtomicInteger streams = new AtomicInteger();

    SessionLimit(TokenInfo token) {
        limit = Math.min(bound(token.maxSessions()), bound(token.maxReadWriteSessions()));
        free = new Semaphore(limit, true);
    }

    /** Zero and "unavailable" both mean that there is no limit to respect. */
    private static int bound(long declared) {
        return declared > 0 && declared < Integer.MAX_VALUE ? (int) declared : Integer.MAX_VALUE;
    }

    /** Half of the sessions are left for streams. */
    int maxConnections() {
        return Math.max(1, limit / 2);
    }

    /** Whether the token allows any session beside the shared one. */
    public boolean allowsMoreThanOne() {
        return limit > 1;
    }

    boolean tryAcquire() {
        return free.tryAcquire();
    }

    /** Waits until a session is free. Callers are served in order of arrival. */
    public void acquireForStream(Deadline deadline) throws IOException {
        boolean taken = false;
        while (!taken) {
            try {
                taken = free.tryAcquire(
                        deadline.nanosToWaitFor("one of the token's " + limit + " sessions"), TimeUnit.NANOSECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt(); // The next iteration throws for it.
            }
        }
        streams.incrementAndGet();
    }

    public void releaseFromStream() {
        streams.decrementAndGet();
        release();
    }

    public int streams() {
        return streams.get();
    }

    void release() {
        free.release();
    }
}

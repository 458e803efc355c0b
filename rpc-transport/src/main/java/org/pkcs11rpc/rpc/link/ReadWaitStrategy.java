package org.pkcs11rpc.rpc.link;

/**
 * Decides how a link's reader waits. p11-kit writes each reply in pieces, and waking a thread for each costs both sides about
 * as much as a P-256 signature. So a reader leaves the replies of a backlog to gather, and looks out for the rest of a quick answer.
 * It is owned by the thread that is reading.
 */
final class ReadWaitStrategy {
    /** Long enough for the second half of a quick operation, whose first reply has just come. */
    static final long POLL_NANOS = 150_000;

    private static final int RESTS_AFTER_MISS = 16;
    private static final long MAX_GATHER_NANOS = 1_000_000;
    private static final long MIN_GATHER_NANOS = 50_000; // Linux's timers are no finer.

    /** The quickest round trip so far, which stands for the time on the wire. */
    private long wireNanos = Long.MAX_VALUE;

    private long gatherNanos;
    private int rests;

    /**
     * A reply has come.
     *
     * @param unanswered the number of requests that are left
     * @param oldestNanos how long ago the oldest of those was sent
     */
    void noteReply(long roundTripNanos, int unanswered, long oldestNanos) {
        wireNanos = Math.min(wireNanos, roundTripNanos);
        gatherNanos = unanswered < 2 ? 0 : Math.min((oldestNanos - wireNanos) / 2, MAX_GATHER_NANOS);
    }

    /**
     * How long to sleep before the next read, or 0 to wait for input. It is half the time that the oldest request has queued,
     * so that the server does not run dry. Each reply grants one sleep, so a silent server is not polled.
     */
    long takeGatherNanos() {
        long nanos = gatherNanos;
        gatherNanos = 0;
        return nanos < MIN_GATHER_NANOS ? 0 : nanos;
    }

    /** Whether to poll now. After a poll in vain, the next few chances are let go. */
    boolean takePoll() {
        if (rests == 0) {
            return true;
        }
        rests--;
        return false;
    }

    void notePollInVain() {
        rests = RESTS_AFTER_MISS;
    }
}

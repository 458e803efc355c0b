package org.pkcs11rpc.keystore.connection;

import java.time.Duration;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * Decides whether jobs use all connections or only a few. A local token that always answers quickly is limited by the
 * processors, so more server processes than processors gain nothing. Any other token may be waiting for hardware, so it
 * gets all connections.
 */
final class PoolWidth {
    private static final long QUICK_NANOS = 500_000;
    private static final long MAX_CREDIT_NANOS = 32 * QUICK_NANOS;

    /** A slow job delays all behind it. All connections then stay in use long enough to keep that cost to 1%. */
    private static final int WIDE_FACTOR = 100;

    private static final Duration MAX_WIDE_TIME = Duration.ofSeconds(5);

    /** How far recent jobs stayed below {@link #QUICK_NANOS}, in total. An update lost in a race does no harm. */
    private volatile long creditNanos;

    private volatile Deadline wideUntil = Deadline.after(Duration.ZERO);

    /** Records how long a job occupied its connection. */
    void noteJob(long nanos) {
        creditNanos = Math.max(-MAX_CREDIT_NANOS, Math.min(creditNanos + QUICK_NANOS - nanos, MAX_CREDIT_NANOS));
        if (nanos > Connection.SLOW_JOB_NANOS) {
            Deadline until = Deadline.after(Duration.ofNanos(nanos).multipliedBy(WIDE_FACTOR))
                    .orSooner(Deadline.after(MAX_WIDE_TIME));
            if (until.remainingNanos() > wideUntil.remainingNanos()) {
                wideUntil = until;
            }
        }
    }

    /** Whether a few connections will do now. */
    boolean isNarrow() {
        return creditNanos > 0 && wideUntil.hasPassed();
    }
}

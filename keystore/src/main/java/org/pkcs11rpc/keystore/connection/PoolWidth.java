package org.pkcs11rpc.keystore.connection;

import java.time.Duration;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * Whether jobs are spread over all connections. A token on this machine that always answers quickly is limited by the processors,
 * and more server processes than processors only take turns. Any other may be waiting for hardware, so it gets them all.
 */
final class PoolWidth {
    private static final long QUICK_NANOS = 500_000;
    private static final long MAX_CREDIT_NANOS = 32 * QUICK_NANOS;

    /** A slow job holds up all behind it. So all connections stay in use for so long that slow jobs cost 1% of the time. */
    private static final int CAUTION_FACTOR = 100;

    private static final Duration MAX_CAUTION = Duration.ofSeconds(5);

    /** The time that recent jobs took less than quick ones may. An update that is lost in a race does no harm. */
    private volatile long creditNanos;

    private volatile Deadline cautiousUntil = Deadline.after(Duration.ZERO);

    /** A job has ended, after taking this much of its connection's time. */
    void noteJob(long nanos) {
        creditNanos = Math.max(-MAX_CREDIT_NANOS, Math.min(creditNanos + QUICK_NANOS - nanos, MAX_CREDIT_NANOS));
        if (nanos > Connection.HELD_UP_NANOS) {
            Deadline caution = Deadline.after(Duration.ofNanos(nanos).multipliedBy(CAUTION_FACTOR))
                    .orSooner(Deadline.after(MAX_CAUTION));
            if (caution.remainingNanos() > cautiousUntil.remainingNanos()) {
                cautiousUntil = caution;
            }
        }
    }

    /** Whether a few connections will do now. */
    boolean isNarrow() {
        return creditNanos > 0 && cautiousUntil.hasPassed();
    }
}

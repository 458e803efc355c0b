package org.pkcs11rpc.keystore.connection;

/**
 * Over how many connections jobs are spread. A token on this machine that answers quickly is limited by the processors, and
 * more server processes than processors only take turns. A slower one may be waiting for hardware, so it gets them all.
 */
final class Spread {
    /** For each job in a connection's queue. */
    private static final long QUICK_NANOS = 500_000;

    private static final int MAX_LEAD = 32;

    /** A slow job counts by its time, but one pause of the JVM does not decide. */
    private static final int MAX_WEIGHT = 8;

    private final int whenQuick;

    /** Of quick jobs over slow ones. An update that is lost in a race does no harm. */
    private volatile int lead;

    Spread(int whenQuick) {
        this.whenQuick = whenQuick;
    }

    /** A job has ended. {@code place} is 1 if it had its connection to itself, 2 if one job was ahead, and so on. */
    void noteJob(long nanos, int place) {
        int slowness = (int) Math.min(nanos / place / QUICK_NANOS, MAX_WEIGHT);
        int before = lead;
        lead = slowness == 0 ? Math.min(before + 1, MAX_LEAD) : Math.max(before - slowness, -MAX_LEAD);
    }

    /** The most that are worth using now. */
    int connections() {
        return lead > 0 ? whenQuick : Integer.MAX_VALUE;
    }
}

package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;

/**
 * A run of failed attempts to connect.
 *
 * @param began when the first failed, by {@code System.nanoTime}
 * @param latest when the last failed
 * @param attempt the number of the last, among all attempts of its pool
 * @param took how long the last needed to fail
 */
record Outage(long began, long latest, long attempt, Duration took, IOException cause) {
    private static final long MIN_PAUSE = TimeUnit.MILLISECONDS.toNanos(5);
    private static final long MAX_PAUSE = TimeUnit.MILLISECONDS.toNanos(200);

    static Outage after(@Nullable Outage earlier, long attempt, Duration took, IOException cause) {
        long now = System.nanoTime();
        return new Outage(earlier == null ? now : earlier.began, now, attempt, took, cause);
    }

    boolean hasLasted(Duration time) {
        return Duration.ofNanos(System.nanoTime() - began).compareTo(time) > 0;
    }

    /** Whether the last attempt is so old that it says nothing about the server's present state. */
    boolean isOlderThan(Duration time) {
        return Duration.ofNanos(System.nanoTime() - latest).compareTo(time) > 0;
    }

    /** The back-off: pauses double with the length of the outage. */
    long nanosUntilNextAttempt() {
        return latest + Math.min(MAX_PAUSE, MIN_PAUSE + latest - began) - System.nanoTime();
    }

    ConnectionException report() {
        return new ConnectionException(
                ConnectionException.Reason.UNREACHABLE, String.valueOf(cause.getMessage()), cause);
    }
}

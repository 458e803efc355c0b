package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * Opens a pool's connections on one background thread at a time, so that callers neither crowd a server that comes back
 * nor harm each other by giving up.
 */
final class Reconnector {

    /** How long a caller waits for one more attempt, once a silent server has outlasted the time-out. */
    private static final Duration GRACE = Duration.ofSeconds(1);

    private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final ConnectionFactory factory;
    private final ConnectionOpener opener;
    private final ConnectionPool pool;
    private final ReentrantLock lock = new ReentrantLock();
    private final Condition changed = lock.newCondition();
    private volatile boolean connecting;
    private volatile Deadline nextExtraAttempt = Deadline.after(Duration.ZERO);
    private long attempts;
    private @Nullable Outage outage;

    Reconnector(ConnectionFactory factory, ConnectionOpener opener, ConnectionPool pool) {
        this.factory = factory;
        this.opener = opener;
        this.pool = pool;
    }

    /**
     * Waits for home, but only until the outage is {@code patience} old: later callers get the result of a single attempt,
     * and do not pile up.
     */
    Connection awaitConnection(Deadline deadline, Duration patience) throws IOException {
        Deadline grace = Deadline.after(GRACE);
        lock.lock();
        try {
            long attemptsBefore = attempts;
            if (outage != null && !connecting && outage.isOlderThan(patience)) {
                outage = null;
            }
            while (true) {
                factory.requireOpen();
                Connection found = pool.first();
                if (found != null) {
                    return found;
                }
                if (outage != null) {
                    // After prompt refusals, an attempt that takes long is most likely the one that succeeds.
                    boolean silent = outage.took().compareTo(GRACE) > 0;
                    boolean triedSince = outage.attempt() > attemptsBefore || (silent && grace.hasPassed());
                    if (deadline.hasPassed() || (triedSince && outage.hasLasted(patience))) {
                        throw outage.report();
                    }
                }
                startConnecting(factory.addresses());
                awaitChange(deadline);
            }
        } finally {
            lock.unlock();
        }
    }

    /** Has a further connection opened to one of the first {@code addresses}, unless that failed a moment ago. */
    void tryFurther(int addresses) {
        if (!connecting && nextExtraAttempt.hasPassed() && opener.allowsGrowth()) {
            startConnecting(addresses);
        }
    }

    /** Waits until no connection is being opened. */
    void awaitAttempt(Deadline deadline) throws IOException {
        lock.lock();
        try {
            while (connecting) {
                awaitChange(deadline);
            }
        } finally {
            lock.unlock();
        }
    }

    /** The pool has a connection, whoever opened it. */
    void announceConnection() {
        lock.lock();
        try {
            outage = null;
            changed.signalAll();
        } finally {
            lock.unlock();
        }
    }

    @SuppressWarnings("WaitNotInLoop") // Its callers loop.
    private void awaitChange(Deadline deadline) throws IOException {
        try {
            changed.awaitNanos(Math.min(POLL_NANOS, deadline.nanosToWaitFor("a connection to " + factory.token())));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt(); // The next turn reports it.
        } catch (ConnectionException timeout) {
            throw outage == null ? timeout : outage.report();
        }
    }

    /** Opens a connection to one of the first {@code addresses}, unless one is being opened. */
    private void startConnecting(int addresses) {
        lock.lock();
        try {
            if (!connecting) {
                long pause =
                        Math.max(opener.nanosUntilNextLogin(), outage == null ? 0 : outage.nanosUntilNextAttempt());
                Background.run("connect", () -> connect(pause, addresses));
                connecting = true;
            }
        } finally {
            lock.unlock();
        }
    }

    private void connect(long pauseNanos, int addresses) {
        long start = System.nanoTime() + Math.max(0, pauseNanos);
        IOException failure = null;
        long attempt = 0;
        try {
            factory.pause(pauseNanos);
            attempt = nextAttempt();
            opener.open(pool, addresses);
        } catch (IOException e) {
            failure = e;
        } catch (InterruptedException | RuntimeException e) {
            failure = new IOException("Cannot connect to " + factory.token() + ": " + e, e);
        } finally {
            endAttempt(attempt, Duration.ofNanos(System.nanoTime() - start), failure);
        }
    }

    private long nextAttempt() {
        lock.lock();
        try {
            return ++attempts;
        } finally {
            lock.unlock();
        }
    }

    private void endAttempt(long attempt, Duration took, @Nullable IOException failure) {
        lock.lock();
        try {
            if (failure != null && pool.first() == null) {
                outage = Outage.after(outage, attempt, took, failure);
            } else if (failure != null) {
                nextExtraAttempt = Deadline.after(ConnectionFactory.BACK_OFF);
            }
            connecting = false;
            changed.signalAll();
        } finally {
            lock.unlock();
        }
    }
}

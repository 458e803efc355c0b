package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * The connections in use for one token: one at first, and more as load asks for them. All but those of a login are opened
 * by one background thread at a time, so that callers neither crowd a server that comes back nor harm each other by giving up.
 *
 * <p>The oldest connection is "home". What must see its own effects goes there, since two connections may reach two copies
 * of a token.
 */
public final class Pool {
    /** Lets new connections in. */
    interface Admission {
        /** Connects to one of the first {@code addresses}, makes the connection ready, and gives it to {@link #add}. */
        void admit(int addresses) throws IOException;

        /** Whether a further connection could be made as good as those that exist. */
        boolean allowsGrowth();
    }

    /** How long a caller waits for one more attempt, once a silent server has outlasted the time-out. */
    private static final Duration GRACE = Duration.ofSeconds(1);

    private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final Dialer dialer;
    private final Admission admission;
    private final ReentrantLock lock = new ReentrantLock();
    private final Condition changed = lock.newCondition();
    private volatile Connection[] active = {};
    private volatile boolean dialing;
    private volatile Deadline nextExtraDial = Deadline.after(Duration.ZERO);
    private long attempts;
    private @Nullable Outage outage;

    Pool(Dialer dialer, Admission admission) {
        this.dialer = dialer;
        this.admission = admission;
    }

    /**
     * The least loaded connection, or home. If there is none, it waits for one, but only until the outage is {@code patience}
     * old: later callers get the result of a single attempt, and do not pile up.
     */
    public Connection choose(boolean home, Deadline deadline, Duration patience) throws IOException {
        for (Connection each : active) {
            if (!each.isOpen()) {
                retire(each); // Else it would keep its place, and its session.
            }
        }
        Connection chosen = pick(home);
        if (chosen == null) {
            return awaitConnection(deadline, patience);
        }
        boolean crowded = !home && chosen.load() > 0 && active.length < dialer.maxConnections();
        if ((crowded || chosen.address() > 0) && !dialing && nextExtraDial.hasPassed() && admission.allowsGrowth()) {
            startDial(crowded ? dialer.addresses() : chosen.address());
        }
        return crowded && chosen.load() >= Connection.LONG_JOB ? awaitRelief(chosen, deadline) : chosen;
    }

    /** Home, if there is one now. */
    public Optional<Connection> home() {
        return Optional.ofNullable(pick(true));
    }

    /** Puts a connection to use, if there is room, in place of any that reach a worse address or lack its login. */
    public void add(Connection added) {
        dialer.noteSuccess(added);
        List<Connection> dropped = new ArrayList<>();
        lock.lock();
        try {
            List<Connection> kept = new ArrayList<>();
            for (Connection each : active) {
                boolean outdone = each.address() > added.address() || (added.isLoggedIn() && !each.isLoggedIn());
                (each.isOpen() && !outdone ? kept : dropped).add(each);
            }
            if (!kept.contains(added)) {
                (kept.size() < dialer.maxConnections() ? kept : dropped).add(added);
            }
            active = kept.toArray(Connection[]::new);
            outage = null;
            changed.signalAll();
        } finally {
            lock.unlock();
        }
        dropped.forEach(this::end);
    }

    /**
     * Gives a connection no more jobs. It closes once nothing lives on it. If its server stopped answering, the others to
     * that address go too, since each would cost a caller its whole time-out, unless they could not be replaced.
     */
    public void retire(Connection retired) {
        List<Connection> dropped = new ArrayList<>(List.of(retired));
        lock.lock();
        try {
            List<Connection> kept = new ArrayList<>(List.of(active));
            if (kept.remove(retired) && retired.client().hasStalled()) {
                dialer.noteFailure(retired.address(), "No answer came on " + retired + ".");
                if (admission.allowsGrowth()) {
                    kept.stream()
                            .filter(each -> each.address() == retired.address())
                            .forEach(dropped::add);
                    kept.removeAll(dropped);
                }
            }
            active = kept.toArray(Connection[]::new);
        } finally {
            lock.unlock();
        }
        dropped.forEach(this::end);
    }

    private void end(Connection connection) {
        if (connection.isOpen() && dialer.sessions().allowsMoreThanOne()) {
            connection.retire();
        } else {
            connection.close();
        }
    }

    private @Nullable Connection pick(boolean home) {
        Connection best = null;
        for (Connection each : active) {
            if (each.isOpen() && (best == null || (!home && each.load() < best.load()))) {
                best = each;
            }
        }
        return best;
    }

    private Connection awaitConnection(Deadline deadline, Duration patience) throws IOException {
        Deadline grace = Deadline.after(GRACE);
        lock.lock();
        try {
            long attemptsBefore = attempts;
            if (outage != null && !dialing && outage.isOlderThan(patience)) {
                outage = null;
            }
            while (true) {
                dialer.requireOpen();
                Connection home = pick(true);
                if (home != null) {
                    return home;
                }
                if (outage != null) {
                    // After prompt refusals, an attempt that takes long is most likely the one that succeeds.
                    boolean silent = outage.took().compareTo(GRACE) > 0;
                    boolean triedSince = outage.attempt() > attemptsBefore || (silent && grace.hasPassed());
                    if (deadline.hasPassed() || (triedSince && outage.hasLasted(patience))) {
                        throw outage.report();
                    }
                }
                startDial(dialer.addresses());
                awaitChange(deadline);
            }
        } finally {
            lock.unlock();
        }
    }

    /** Waits for the connection that is being opened, rather than behind a key generation. */
    private Connection awaitRelief(Connection busy, Deadline deadline) throws IOException {
        lock.lock();
        try {
            while (dialing) {
                awaitChange(deadline);
            }
            return Objects.requireNonNullElse(pick(false), busy);
        } finally {
            lock.unlock();
        }
    }

    @SuppressWarnings("WaitNotInLoop") // Its callers loop.
    private void awaitChange(Deadline deadline) throws IOException {
        try {
            changed.awaitNanos(Math.min(POLL_NANOS, deadline.nanosToWaitFor("a connection to " + dialer.token())));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt(); // The next turn reports it.
        }
    }

    /** Opens a connection to one of the first {@code addresses}, unless one is being opened. */
    private void startDial(int addresses) {
        lock.lock();
        try {
            if (!dialing) {
                long pause = outage == null ? 0 : outage.nanosUntilNextAttempt();
                Background.run("connect", () -> dial(pause, addresses));
                dialing = true;
            }
        } finally {
            lock.unlock();
        }
    }

    private void dial(long pauseNanos, int addresses) {
        long start = System.nanoTime() + Math.max(0, pauseNanos);
        IOException failure = null;
        long attempt = 0;
        try {
            TimeUnit.NANOSECONDS.sleep(pauseNanos);
            attempt = nextAttempt();
            admission.admit(addresses);
        } catch (IOException e) {
            failure = e;
        } catch (InterruptedException | RuntimeException e) {
            failure = new IOException("Cannot connect to " + dialer.token() + ": " + e, e);
        } finally {
            endDial(attempt, Duration.ofNanos(System.nanoTime() - start), failure);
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

    private void endDial(long attempt, Duration took, @Nullable IOException failure) {
        lock.lock();
        try {
            if (failure != null && pick(true) == null) {
                outage = Outage.after(outage, attempt, took, failure);
            } else if (failure != null) {
                nextExtraDial = Deadline.after(Dialer.REST);
            }
            dialing = false;
            changed.signalAll();
        } finally {
            lock.unlock();
        }
    }
}

package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * The connections in use for one token: one at first, and more as load asks for them.
 *
 * <p>The oldest connection is "home". What must see its own effects goes there, since two connections may reach two copies
 * of a token.
 */
public final class ConnectionPool {
    private final ConnectionFactory factory;
    private final ConnectionOpener opener;
    private final Reconnector reconnector;
    private final PoolWidth width = new PoolWidth();
    private final ReentrantLock lock = new ReentrantLock();
    private volatile Connection[] active = {};

    public ConnectionPool(ConnectionFactory factory, ConnectionOpener opener) {
        this.factory = factory;
        this.opener = opener;
        this.reconnector = new Reconnector(factory, opener, this);
    }

    /** The least loaded connection, or home. If there is none, it waits as {@link Reconnector#awaitConnection} does. */
    public Connection choose(boolean primary, Deadline deadline, Duration patience) throws IOException {
        for (Connection each : active) {
            if (!each.isOpen()) {
                retire(each); // Else it would keep its place, and its session.
            }
        }
        boolean narrow = !primary && width.isNarrow();
        Connection chosen = primary ? first() : leastLoaded(narrow);
        if (chosen == null) {
            return reconnector.awaitConnection(deadline, patience);
        }
        boolean crowded = !primary && chosen.load() > 0 && wantsAnother(narrow);
        if (crowded || chosen.address() > 0) {
            reconnector.tryFurther(crowded ? factory.addresses() : chosen.address());
        }
        if (crowded && chosen.load() >= Connection.LONG_JOB) {
            reconnector.awaitAttempt(deadline); // That is shorter than a wait behind a key generation.
            return Objects.requireNonNullElse(leastLoaded(narrow), chosen);
        }
        return chosen;
    }

    /** Home, if there is one now. */
    public Optional<Connection> primary() {
        return Optional.ofNullable(first());
    }

    /** A job that any connection could have run has ended, after taking this much of its connection's time. */
    public void noteJob(long nanos) {
        width.noteJob(nanos);
    }

    /** Puts a connection to use, if there is room, in place of any that reach a worse address or lack its login. */
    public void add(Connection added) {
        factory.noteSuccess(added);
        List<Connection> dropped = new ArrayList<>();
        lock.lock();
        try {
            List<Connection> kept = new ArrayList<>();
            for (Connection each : active) {
                boolean outdone = each.address() > added.address() || (added.isLoggedIn() && !each.isLoggedIn());
                (each.isOpen() && !outdone ? kept : dropped).add(each);
            }
            if (!kept.contains(added)) {
                (kept.size() < factory.maxConnections() ? kept : dropped).add(added);
            }
            active = kept.toArray(Connection[]::new);
        } finally {
            lock.unlock();
        }
        reconnector.announceConnection();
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
                factory.noteFailure(retired.address(), "No answer came on " + retired + ".");
                if (opener.allowsGrowth()) {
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
        if (connection.isOpen() && factory.sessions().allowsMoreThanOne()) {
            connection.retire();
        } else {
            connection.close();
        }
    }

    @Nullable
    Connection first() {
        for (Connection each : active) {
            if (each.isOpen()) {
                return each;
            }
        }
        return null;
    }

    /** When narrow, among the oldest few that are not held up, if there are any. */
    private @Nullable Connection leastLoaded(boolean narrow) {
        Connection ofAll = null;
        Connection ofFew = null;
        int few = narrow ? factory.quickConnections() : 0;
        for (Connection each : active) {
            if (each.isOpen()) {
                ofAll = lessLoaded(ofAll, each);
                if (few > 0 && !each.isHeldUp()) {
                    ofFew = lessLoaded(ofFew, each);
                    few--;
                }
            }
        }
        return ofFew != null ? ofFew : ofAll;
    }

    private static Connection lessLoaded(@Nullable Connection best, Connection other) {
        return best == null || other.load() < best.load() ? other : best;
    }

    private boolean wantsAnother(boolean narrow) {
        return active.length < factory.maxConnections() && (!narrow || countFlowing() < factory.quickConnections());
    }

    private int countFlowing() {
        int flowing = 0;
        for (Connection each : active) {
            flowing += each.isHeldUp() ? 0 : 1;
        }
        return flowing;
    }
}

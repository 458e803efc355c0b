package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.Lock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.Cleanups;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.Dialer;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.connection.Login;
import org.pkcs11rpc.keystore.connection.Mechanisms;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.ReturnCode;

/** A token that runs jobs within their deadline, on whichever connection serves, and repeats those that a loss cut short. */
public final class Token {
    private final Shared shared;
    private final Settings settings;

    Token(Shared shared, Settings settings) {
        this.shared = shared;
        this.settings = settings;
    }

    /** The token as it was first seen. */
    public Listing listing() {
        return shared.dialer().token();
    }

    public Settings settings() {
        return settings;
    }

    public Mechanisms mechanisms() {
        return shared.dialer().mechanisms();
    }

    public Login login() {
        return shared.login();
    }

    /** Two are equal if they reach the same token over the same connections, whatever their settings. */
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Token that && shared.equals(that.shared);
    }

    @Override
    public int hashCode() {
        return shared.hashCode();
    }

    /** Goes up whenever we learn that the token's objects changed. */
    public long revision() {
        return shared.revision().get();
    }

    /** The {@link Session#attachment} of each open connection. */
    public <T> List<T> attachments(Class<T> type, Supplier<T> factory) {
        return shared.dialer().openConnections().stream()
                .map(connection -> connection.attachment(type, factory))
                .toList();
    }

    public Cleanups cleanups() {
        return shared.dialer().cleanups();
    }

    /** Whether there is a connection now. */
    public boolean isConnected() {
        return login().pool().home().isPresent();
    }

    /** Whether jobs that run at home would wait for a key generation. */
    public boolean isGenerating() {
        return login().pool().home().filter(Connection::isBlockedByLongJob).isPresent();
    }

    public void markChanged() {
        shared.revision().incrementAndGet();
    }

    /** Takes the lock that keeps this provider's changes to the token's entries apart. The caller unlocks it. */
    public Lock lockForWriting() throws IOException {
        Deadline.after(settings.timeouts().generate()).lock(shared.writing(), "another change to " + this);
        return shared.writing();
    }

    public <T> T run(Job<T> job) throws IOException {
        return run(job, false, null, false);
    }

    /** On the connection that lists, writes and holds temporary keys. */
    public <T> T runAtHome(Job<T> job) throws IOException {
        return run(job, true, null, false);
    }

    /** At home, with the time that generating a key may take. */
    public <T> T runGeneration(Job<T> job) throws IOException {
        return run(job, true, null, true);
    }

    /** On one connection and no other. */
    public <T> T runAt(Anchor anchor, Job<T> job) throws IOException {
        return run(job, false, anchor, false);
    }

    /** Whether the token allows a session beside the shared one. */
    public boolean allowsStreams() {
        return shared.dialer().sessions().allowsMoreThanOne();
    }

    public OwnSession openSession(Session beside) throws IOException {
        return OwnSession.open(beside, shared.dialer().sessions(), cleanups());
    }

    private <T> T run(Job<T> job, boolean home, @Nullable Anchor anchor, boolean slow) throws IOException {
        shared.meter().count(Counter.OPERATIONS);
        try {
            return repeat(job, home, anchor, slow);
        } catch (IOException e) {
            shared.meter().count(Counter.FAILED_OPERATIONS);
            if (e instanceof ConnectionException failure && failure.reason() == ConnectionException.Reason.TIMEOUT) {
                shared.meter().count(Counter.TIMEOUTS);
            }
            throw e;
        }
    }

    private <T> T repeat(Job<T> job, boolean home, @Nullable Anchor anchor, boolean slow) throws IOException {
        Duration patience = settings.timeouts().operation();
        Duration timeout = slow ? settings.timeouts().generate() : patience;
        Deadline deadline = Deadline.after(timeout);
        int weight = slow ? Connection.LONG_JOB : 1;
        Recovery recovery = null;
        while (true) {
            Connection connection;
            try {
                deadline.nanosToWaitFor(this);
                connection =
                        anchor != null ? anchor.connection() : login().pool().choose(home, deadline, patience);
            } catch (ConnectionException e) {
                throw recovery == null ? e : recovery.withRefusal(e);
            }
            Session session = new Session(connection, login(), deadline, timeout);
            connection.enter(weight);
            try {
                return job.run(session);
            } catch (IOException e) {
                if (shared.dialer().isClosed() && !session.isWriting()) {
                    throw Dialer.closed();
                }
                if (slow && e instanceof InterruptedIOException) {
                    session.markBusyUntilAnswered();
                }
                recovery = recovery != null ? recovery : new Recovery(login(), settings.connections());
                boolean curable = recovery.isCuredByAnother(session, e);
                if (!curable || anchor != null || session.isWriting() || !recovery.awaitNextAttempt(deadline)) {
                    throw explain(recovery.withRefusal(e), session, anchor);
                }
                shared.meter().count(Counter.RETRIES);
            } finally {
                long nanos = connection.leave(weight);
                if (!home && anchor == null) {
                    login().pool().noteJob(nanos);
                }
            }
        }
    }

    private static IOException explain(IOException failure, Session session, @Nullable Anchor anchor) {
        if (session.isWriting() && Recovery.leavesInDoubt(failure)) {
            return new UnknownOutcomeException(failure);
        }
        if (anchor != null && !anchor.isAlive()) {
            return anchor.lost(failure);
        }
        boolean needsLogin =
                failure instanceof Pkcs11Exception refusal && refusal.code() == ReturnCode.USER_NOT_LOGGED_IN;
        return needsLogin && !session.isLoggedIn() ? session.notLoggedIn() : failure;
    }

    @Override
    public String toString() {
        return listing().toString();
    }
}

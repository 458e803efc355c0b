package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.lang.ref.Reference;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Background;
import org.pkcs11rpc.keystore.connection.Losses;
import org.pkcs11rpc.keystore.connection.Pin;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.token.Anchor;
import org.pkcs11rpc.keystore.token.Job;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** Runs jobs that need one key: on a connection that has it, with a handle that is good there. */
final class KeyRunner {
    /** A job that is given the key's handle. */
    interface KeyJob<T> {
        T run(Session session, ObjectHandle key) throws IOException;
    }

    private static final int HANDLE_ATTEMPTS = 3;

    private final Token token;
    private final Optional<Pin> ownPin;
    private volatile KeyFacts facts;
    private volatile @Nullable Residence residence;

    /** {@code ownPin} is for a key that needs a login for each use. It is wiped with the key. */
    KeyRunner(Token token, KeyFacts facts, Residence residence, Optional<Pin> ownPin) {
        this.token = token;
        this.facts = facts;
        this.residence = residence;
        this.ownPin = ownPin;
        ownPin.ifPresent(pin -> Background.whenUnreachable(this, pin::close));
    }

    Token token() {
        return token;
    }

    KeyFacts facts() {
        return facts;
    }

    /** Null once the key is destroyed. */
    @Nullable
    Residence residence() {
        return residence;
    }

    @Nullable
    Anchor anchor() throws IOException {
        return living().anchor();
    }

    /** A connection that lacks the key may have reached a copy of the token that is behind, so home has the last word. */
    <T> T run(KeyJob<T> job) throws IOException {
        Residence where = living();
        if (where.anchor() != null) {
            return runAtHome(job);
        }
        try {
            return token.run(session -> lend(where, session, job));
        } catch (KeyGoneException e) {
            return runAtHome(job);
        }
    }

    /** For jobs that make a temporary key, so that all of those can meet. */
    <T> T runAtHome(KeyJob<T> job) throws IOException {
        Residence where = living();
        Anchor anchor = where.anchor();
        Job<T> withKey = session -> lend(where, session, job);
        try {
            return anchor != null ? token.runAt(anchor, withKey) : token.runAtHome(withKey);
        } catch (KeyGoneException e) {
            token.markChanged();
            throw e;
        }
    }

    /** Inside another job, which must run where this key is. */
    <T> T lend(Session session, KeyJob<T> job) throws IOException {
        Residence where = living();
        Anchor anchor = where.anchor();
        if (anchor != null && !anchor.isAt(session)) {
            throw anchor.isAlive()
                    ? new IOException("These temporary keys live on different connections. Make both again.")
                    : anchor.lost(null);
        }
        return lend(where, session, job);
    }

    /** Sends an operation's start and what follows it together, with the login per use between them if the key needs one. */
    <T> T start(Session session, SessionHandle in, Request<Done> init, Request<T> next) throws IOException {
        Batch batch = session.batch();
        Reply<Done> started = batch.add(init);
        Reply<T> result;
        if (facts.object().attributes().is(AttributeType.ALWAYS_AUTHENTICATE)) {
            try {
                result = session.runWithLoginForUse(in, batch, facts.name(), ownPin, () -> batch.add(next));
            } finally {
                Reference.reachabilityFence(this);
            }
        } else {
            result = batch.add(next);
            batch.run();
        }
        // If the start failed, the rest ran under no key, or under an earlier one.
        started.get();
        return result.get();
    }

    /** The temporary key has been stored, and from now on this stands for the stored one. */
    void move(Residence.Permanent stored) {
        Residence old = residence;
        if (old instanceof Residence.Temporary) {
            facts = stored.facts();
            residence = stored;
            old.end();
        }
    }

    void destroy() {
        Residence old = residence;
        residence = null;
        if (old != null) {
            old.end();
        }
    }

    private static <T> T lend(Residence where, Session session, KeyJob<T> job) throws IOException {
        for (int attempt = 1; ; attempt++) {
            ObjectHandle handle = where.handle(session);
            try {
                return job.run(session, handle);
            } catch (Pkcs11Exception e) {
                if (!Losses.isHandleLost(e.code()) || attempt == HANDLE_ATTEMPTS) {
                    throw e;
                }
                where.stale(session, handle, e);
            } finally {
                where.done(session, handle);
                Reference.reachabilityFence(where);
            }
        }
    }

    private Residence living() throws IOException {
        Residence where = residence;
        if (where == null) {
            throw new IOException("This key has been destroyed");
        }
        return where;
    }
}

package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.lang.ref.Reference;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.login.Pin;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.token.ConnectionLease;
import org.pkcs11rpc.keystore.token.Job;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** Runs jobs that need one key: on a connection that has it, with a handle that is good there. */
final class KeyRunner {
    private final Token token;
    private final Optional<Pin> ownPin;
    private volatile KeyIdentity identity;
    private volatile @Nullable HandleSource source;

    /** {@code ownPin} is for a key that needs a login for each use. It is wiped with the key. */
    KeyRunner(Token token, KeyIdentity identity, HandleSource source, Optional<Pin> ownPin) {
        this.token = token;
        this.identity = identity;
        this.source = source;
        this.ownPin = ownPin;
        ownPin.ifPresent(pin -> token.cleanups().register(this, pin::close));
    }

    Token token() {
        return token;
    }

    KeyIdentity identity() {
        return identity;
    }

    /** The identity, with the fingerprint that a permanent key may have gained by being used. */
    KeyIdentity latestIdentity() {
        return source instanceof PermanentKey stored ? stored.identity() : identity;
    }

    /** Null once the key is destroyed. */
    @Nullable
    HandleSource source() {
        return source;
    }

    @Nullable
    ConnectionLease lease() throws IOException {
        return living().lease();
    }

    /** A connection that lacks the key may have reached a copy of the token that is behind, so home has the last word. */
    <T> T run(KeyJob<T> job) throws IOException {
        HandleSource where = living();
        if (where.lease() != null) {
            return runOnPrimary(job);
        }
        try {
            return token.run(context -> where.withHandle(context, job));
        } catch (KeyGoneException e) {
            return runOnPrimary(job);
        }
    }

    /** For jobs that make a temporary key, so that all of those can meet. */
    <T> T runOnPrimary(KeyJob<T> job) throws IOException {
        HandleSource where = living();
        ConnectionLease lease = where.lease();
        Job<T> withKey = context -> where.withHandle(context, job);
        try {
            return lease != null ? token.runOn(lease, withKey) : token.runOnPrimary(withKey);
        } catch (KeyGoneException e) {
            token.markChanged();
            throw e;
        } catch (IOException e) {
            if (where instanceof TemporaryKey && source instanceof PermanentKey) {
                return runOnPrimary(job); // Another thread has stored it meanwhile.
            }
            throw e;
        }
    }

    /** Inside another job, which must run where this key is. */
    <T> T withHandle(JobContext context, KeyJob<T> job) throws IOException {
        HandleSource where = living();
        ConnectionLease lease = where.lease();
        if (lease != null && !lease.isAt(context)) {
            throw lease.isAlive()
                    ? new IOException("These temporary keys live on different connections. Make both again.")
                    : lease.lost(null);
        }
        return where.withHandle(context, job);
    }

    /** Sends an operation's start and what follows it together, with the login per use between them if the key needs one. */
    <T> T start(CheckedHandle key, SessionHandle in, Function<ObjectHandle, Request<Done>> init, Request<T> next)
            throws IOException {
        if (!identity.object().attributes().is(AttributeType.ALWAYS_AUTHENTICATE)) {
            return key.start(init, next);
        }
        try {
            return key.startWithLogin(in, init, next, identity.name(), ownPin);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** Makes this stand for the stored key, if the original was temporary, or had no name and so was moved. */
    void move(PermanentKey stored) {
        HandleSource old = source;
        if (old instanceof TemporaryKey
                || (old instanceof PermanentKey && identity.object().isUnnamed())) {
            identity = stored.identity();
            source = stored;
            old.end();
        }
    }

    void destroy() {
        HandleSource old = source;
        source = null;
        if (old != null) {
            old.end();
        }
    }

    private HandleSource living() throws IOException {
        HandleSource where = source;
        if (where == null) {
            throw new IOException("This key has been destroyed");
        }
        return where;
    }
}

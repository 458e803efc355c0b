package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.objects.HandleCheck;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Anchor;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** A session object on one connection, which is destroyed when this ends or becomes unreachable. */
final class TemporaryKey implements HandleSource {
    private final Anchor anchor;
    private final ObjectHandle handle;
    private final HandleCheck check;
    private final Cleaner.Cleanable cleanable;
    private volatile boolean ended;

    TemporaryKey(Token token, Session session, TokenObject key) {
        Anchor held = session.anchor("This temporary key");
        HandleCheck ownCheck = HandleCheck.of(token, key);
        this.anchor = held;
        this.handle = key.handle();
        this.check = ownCheck;
        this.cleanable = token.cleanups().register(this, () -> destroy(token, held, key.handle(), ownCheck));
    }

    @Override
    public <T> T withHandle(Session session, KeyJob<T> job) throws IOException {
        try {
            T result = job.run(session, new CheckedHandle(session, handle, check));
            if (ended) {
                // Another temporary key may have got the handle, and those can look alike.
                throw new IOException("This key has been destroyed");
            }
            return result;
        } catch (Pkcs11Exception e) {
            if (!Faults.isHandleLost(e.code())) {
                throw e;
            }
            session.checkLogin();
            throw anchor.lost(e);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    @Override
    public Anchor anchor() {
        return anchor;
    }

    @Override
    public void end() {
        ended = true;
        cleanable.clean();
    }

    /** A dropped login ends private session objects, and their handles may then pass to permanent ones. */
    private static void destroy(Token token, Anchor anchor, ObjectHandle handle, HandleCheck check) {
        if (!Quirks.reusesHandles(token) || !anchor.isAlive()) {
            anchor.discard(handle);
            anchor.release();
            return;
        }
        anchor.inBackground(() -> {
            try {
                anchor.discard(token.runAt(anchor, session -> new CheckedHandle(session, handle, check).confirmed()));
            } catch (IOException e) {
                // It is gone already, or goes with the connection.
            } finally {
                anchor.release();
            }
        });
    }
}

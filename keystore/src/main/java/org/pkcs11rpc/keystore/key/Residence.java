package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.lang.ref.Cleaner;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Background;
import org.pkcs11rpc.keystore.material.SoftwareKey;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.KeyFinder;
import org.pkcs11rpc.keystore.token.Anchor;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/** Where a key lives, and so how a job comes by its handle. */
sealed interface Residence {
    ObjectHandle handle(Session session) throws IOException;

    /** The token has called the handle invalid. Returns if another may be found. */
    void stale(Session session, ObjectHandle handle, Pkcs11Exception refusal) throws IOException;

    /** A job has finished with the handle. */
    default void done(Session session, ObjectHandle handle) {}

    /** The one connection that has the key, if it is so. */
    default @Nullable Anchor anchor() {
        return null;
    }

    /** The Java object no longer stands for the key. */
    default void end() {}

    /** On the token itself, with a handle on each connection. */
    record Permanent(Token token, KeyFacts facts, Pkcs11Uri uri) implements Residence {
        @Override
        public ObjectHandle handle(Session session) throws IOException {
            ObjectHandle known = session.knownHandles().get(facts.name());
            if (known != null) {
                return known;
            }
            Optional<ObjectHandle> found = KeyFinder.find(session, token, facts);
            if (found.isEmpty()) {
                throw session.isLoggedIn() || !token.listing().takesPin()
                        ? new KeyGoneException(uri)
                        : session.notLoggedIn();
            }
            session.knownHandles().put(facts.name(), found.get());
            return found.get();
        }

        @Override
        public void stale(Session session, ObjectHandle handle, Pkcs11Exception refusal) {
            session.knownHandles().remove(facts.name(), handle);
        }
    }

    /** A session object on one connection, which is destroyed when this ends or becomes unreachable. */
    final class Temporary implements Residence {
        private final Anchor anchor;
        private final ObjectHandle handle;
        private final Cleaner.Cleanable cleanable;

        Temporary(Session session, ObjectHandle handle) {
            Anchor held = session.anchor("This temporary key");
            this.anchor = held;
            this.handle = handle;
            this.cleanable = Background.whenUnreachable(this, () -> {
                held.discard(handle);
                held.release();
            });
        }

        @Override
        public ObjectHandle handle(Session session) {
            return handle;
        }

        @Override
        public void stale(Session session, ObjectHandle stale, Pkcs11Exception refusal) throws IOException {
            session.checkLogin();
            throw anchor.lost(refusal);
        }

        @Override
        public Anchor anchor() {
            return anchor;
        }

        @Override
        public void end() {
            cleanable.clean();
        }
    }

    /** In the JVM. Each job puts it on the token and takes it off again, so no loss of a connection concerns it. */
    final class Borrowed implements Residence {
        private final Template template;
        private final Cleaner.Cleanable cleanable;

        Borrowed(Template template, SoftwareKey material) {
            this.template = template;
            this.cleanable = Background.whenUnreachable(this, material::close);
        }

        @Override
        public ObjectHandle handle(Session session) throws IOException {
            return session.create(ObjectCalls.createObject(
                    session.handle(), template.with(AttributeType.PRIVATE, session.isLoggedIn())));
        }

        @Override
        public void stale(Session session, ObjectHandle handle, Pkcs11Exception refusal) throws IOException {
            session.checkLogin();
        }

        @Override
        public void done(Session session, ObjectHandle handle) {
            session.discard(handle);
        }

        @Override
        public void end() {
            cleanable.clean();
        }
    }
}

package org.pkcs11rpc.keystore.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Losses;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.token.UnknownOutcomeException;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/**
 * Objects to add and objects to remove, in two steps. The first only adds, and is never repeated. The second looks at what is
 * on the token: if all the new objects are there it removes the old ones, and otherwise the new ones. Because it looks first, it
 * can be repeated on any connection. So wherever a change is cut, the token keeps the old entry, the new one, or both.
 */
final class Change {
    private final Inventory before;
    private final List<Addition> additions;
    private final List<TokenObject> removals;
    private final List<Plan.Amendment> amendments;
    private final Set<ObjectHandle> created = new HashSet<>();
    private boolean started;
    private boolean allCreatedInView;
    private Inventory latest;

    Change(Inventory before, Plan plan) {
        this.before = before;
        this.additions = plan.additions();
        this.removals = plan.removals();
        this.amendments = plan.amendments();
        this.latest = before;
    }

    /** Makes the change, and gives the token's objects as last read. {@code source} is the token key that it stores, if any. */
    Inventory apply(Optional<RemoteKey> source) throws IOException {
        Token token = before.token();
        IOException failure = null;
        try {
            if (source.isPresent()) {
                Keys.runWith(token, source.get(), handle -> session -> create(session, handle));
            } else if (!additions.isEmpty()) {
                token.runAtHome(session -> create(session, ObjectHandle.NONE));
            }
        } catch (IOException e) {
            if (!started) {
                throw e;
            }
            failure = e;
        }
        boolean interrupted = Thread.interrupted(); // Half an entry must not be left for that.
        try {
            if (token.runAtHome(this::settle)) {
                return latest;
            }
        } catch (RefusedException e) {
            throw e;
        } catch (IOException e) {
            throw unsettled(failure, e);
        } finally {
            token.markChanged();
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
        throw failure != null
                ? failure
                : new UnknownOutcomeException(
                        new IOException("A new connection reached a copy of the token that lacks it."));
    }

    /** The second step failed too, so the token's state is unknown. Neither failure is dropped. */
    private static IOException unsettled(@Nullable IOException adding, IOException settling) {
        if (adding instanceof UnknownOutcomeException) {
            adding.addSuppressed(settling);
            return adding;
        }
        IOException unknown = new UnknownOutcomeException(settling);
        if (adding != null) {
            unknown.addSuppressed(adding);
        }
        return unknown;
    }

    private Done create(Session session, ObjectHandle source) throws IOException {
        if (started) {
            throw new IOException("The key to store vanished from the token while it was being stored");
        }
        session.beginWriting();
        started = true;
        int count = 0;
        for (Addition addition : additions) {
            ObjectHandle handle = addition.creation().create(session, source);
            if (before.isFrom(session)) {
                created.add(handle);
                allCreatedInView = ++count == additions.size();
            }
        }
        return Done.DONE;
    }

    /** Tells whether the change was completed, and not rolled back. */
    private boolean settle(Session session) throws IOException {
        boolean sameView = before.isFrom(session);
        latest = latest.update(session, sameView ? created : Set.of());
        if (before.isLoggedIn() && !session.isLoggedIn()) {
            throw session.notLoggedIn();
        }
        boolean complete = (sameView && allCreatedInView)
                || additions.stream()
                        .allMatch(addition -> latest.objects().stream()
                                .anyMatch(object -> addition.describes(object) && isNew(object)));
        if (!complete) {
            rollBack(session);
            return false;
        }
        for (TokenObject old : removals) {
            try {
                for (TokenObject object : sightings(old, sameView)) {
                    destroy(session, object);
                }
            } catch (Pkcs11Exception e) {
                session.checkLogin();
                if (old.equals(removals.get(0))) {
                    rollBack(session);
                    throw new RefusedException(e, "so the entry is as it was");
                }
                throw new RefusedException(
                        e, "so the entry was changed, but " + Keys.uriOf(before.token(), old) + " is left over");
            }
        }
        Set<ObjectHandle> amended = amend(session);
        latest = removals.isEmpty() && amended.isEmpty() ? latest : latest.update(session, amended);
        return true;
    }

    private Set<ObjectHandle> amend(Session session) throws IOException {
        Set<ObjectHandle> amended = new HashSet<>();
        for (Plan.Amendment amendment : amendments) {
            for (TokenObject object : latest.objects()) {
                if (object.certificate().equals(Optional.of(amendment.certificate()))) {
                    try {
                        session.call(
                                ObjectCalls.setAttributeValue(session.handle(), object.handle(), amendment.changes()));
                    } catch (Pkcs11Exception e) {
                        session.checkLogin();
                        throw new RefusedException(e, "so a certificate keeps its old label");
                    }
                    amended.add(object.handle());
                }
            }
        }
        return amended;
    }

    private void rollBack(Session session) throws IOException {
        List<Addition> newestFirst = new ArrayList<>(additions);
        Collections.reverse(newestFirst);
        for (Addition addition : newestFirst) {
            for (TokenObject object : latest.objects()) {
                // NSS updates an object where it is asked to make a second, and a key may have been renamed: neither is
                // ours to remove.
                if (addition.describes(object)
                        && isNew(object)
                        && count(latest, object::hasContentOf) > count(before, object::hasContentOf)) {
                    destroy(session, object);
                }
            }
        }
    }

    private boolean isNew(TokenObject object) {
        return count(before, object::looksLike) == 0;
    }

    /** Where an old object is now, unless it has gone, or has become one of the new ones. */
    private List<TokenObject> sightings(TokenObject old, boolean sameView) throws IOException {
        if (sameView) {
            return latest.objects().stream()
                    .filter(object -> object.handle().equals(old.handle()) && !created.contains(old.handle()))
                    .toList();
        }
        List<TokenObject> alike =
                latest.objects().stream().filter(old::looksLike).toList();
        long were = count(before, old::looksLike);
        long toRemove = removals.stream().filter(old::looksLike).count();
        if (alike.size() >= were && alike.size() > toRemove) {
            throw new IOException("On a new connection, the object to remove cannot be told from its twin.");
        }
        return were > toRemove ? List.of() : alike;
    }

    private void destroy(Session session, TokenObject object) throws IOException {
        try {
            session.call(ObjectCalls.destroyObject(session.handle(), object.handle()));
        } catch (Pkcs11Exception e) {
            if (!Losses.isHandleLost(e.code())) {
                throw e;
            }
            session.checkLogin();
        }
        before.token().forgetHandles(KeyFacts.nameOf(object));
    }

    private static long count(Inventory inventory, Predicate<TokenObject> test) {
        return inventory.objects().stream().filter(test).count();
    }

    /** The token will not remove or change an object. */
    private static final class RefusedException extends IOException {
        private static final long serialVersionUID = 1L;

        RefusedException(Pkcs11Exception cause, String consequence) {
            super(
                    cause.getMessage() + ", " + consequence
                            + ". Check that the token is writable, and that this user may change the object.",
                    cause);
        }
    }
}

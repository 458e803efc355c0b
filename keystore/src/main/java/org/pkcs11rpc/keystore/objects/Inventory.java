package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.security.PublicKey;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/** The permanent objects of one token, as one connection showed them. It is immutable. */
public final class Inventory {
    private static final Logger LOG = System.getLogger("org.pkcs11rpc.store");

    /** The connection and login state of a listing. Handles and fingerprints are reused only while it is unchanged. */
    private record View(HandleCache.Epoch epoch, boolean loggedIn) {
        static View of(JobContext context) {
            return new View(HandleCache.of(context).epoch(), context.isLoggedIn());
        }
    }

    private final Token token;
    private final View view;
    private final Map<ObjectHandle, TokenObject> objects;
    private final Map<ObjectHandle, ObjectClass> unreadable;
    private final List<KeyIdentity> refuted;

    /** False if a probe met a fault, so that the next update must try it again. */
    private final boolean probesDone;

    private Inventory(
            Token token,
            View view,
            Map<ObjectHandle, TokenObject> objects,
            Map<ObjectHandle, ObjectClass> unreadable,
            List<KeyIdentity> refuted,
            boolean probesDone) {
        this.token = token;
        this.view = view;
        this.objects = objects;
        this.unreadable = unreadable;
        this.refuted = refuted;
        this.probesDone = probesDone;
    }

    /** An inventory for which nothing has been read yet. */
    public static Inventory empty(Token token) {
        return new Inventory(token, new View(new HandleCache().epoch(), false), Map.of(), Map.of(), List.of(), false);
    }

    public Token token() {
        return token;
    }

    public Collection<TokenObject> objects() {
        return Collections.unmodifiableCollection(objects.values());
    }

    /** The classes of the objects that a search found, and that the token would not show. */
    public Collection<ObjectClass> unreadable() {
        return Collections.unmodifiableCollection(unreadable.values());
    }

    public boolean isLoggedIn() {
        return view.loggedIn;
    }

    /** The connection to which the handles belong. */
    public HandleCache connection() {
        return view.epoch.connection();
    }

    public HandleCache.Epoch epoch() {
        return view.epoch;
    }

    /** {@code more} are public keys from elsewhere than the token. */
    public PublicKeyMatcher matcher(List<PublicKey> more) {
        return new PublicKeyMatcher(objects(), more, refuted);
    }

    /**
     * Lists the token again. If nothing has changed, this takes one round trip and returns the same instance.
     *
     * @param reread whether to read known objects again on every module, so that new labels are seen
     */
    public Inventory update(JobContext context, boolean reread) throws IOException {
        View now = View.of(context);
        Map<ObjectHandle, TokenObject> known = now.equals(view) ? objects : Map.of();
        Map<ObjectHandle, TokenObject> doubted = reread || Quirks.reusesHandles(token) ? known : inFlux(known);
        ObjectReader reader = new ObjectReader(context);
        Map<ObjectHandle, ObjectClass> found = ObjectSearch.find(
                context, ObjectSearch.ALL_CLASSES, Template.EMPTY, batch -> reader.askAhead(batch, doubted.values()));

        Map<ObjectHandle, ObjectClass> toRead = new LinkedHashMap<>(found);
        toRead.keySet()
                .removeIf(handle ->
                        known.containsKey(handle) && !doubted.containsKey(handle) && !unreadable.containsKey(handle));
        ObjectReader.Result read = reader.read(toRead, known);

        // An object that cannot be read stays as it was last seen.
        Map<ObjectHandle, TokenObject> current = new LinkedHashMap<>(known);
        Set<ObjectHandle> gone = new HashSet<>(toRead.keySet());
        gone.removeAll(read.unreadable().keySet());
        for (TokenObject object : read.objects()) {
            current.put(object.handle(), object);
            gone.remove(object.handle());
        }
        current.keySet().removeIf(handle -> !found.containsKey(handle) || gone.contains(handle));
        toRead.keySet().retainAll(read.unreadable().keySet());
        reportUnreadable(read, found.size());

        List<KeyIdentity> nowRefuted = now.epoch.connection().refuted();
        if (now.equals(view)
                && probesDone
                && current.equals(objects)
                && toRead.equals(unreadable)
                && nowRefuted.equals(refuted)) {
            return this;
        }
        for (KeyIdentity wrong : nowRefuted) {
            if (!refuted.contains(wrong)) {
                current.replaceAll((handle, object) -> wrong.object().looksLike(object) ? object.unproven() : object);
            }
        }
        Inventory next = new Inventory(token, now, current, toRead, nowRefuted, true);
        if (token.settings().provesEveryKey()) {
            return next.prove(context, TokenObject::isKey);
        }
        // Probes must not take the places of the keys that the application wants to use.
        return token.description().keepsKeysLoaded() ? next : next.prove(context, next.matcher(List.of())::needsProbe);
    }

    /** The objects that a rotation is about to relabel, which a search does not show. */
    private static Map<ObjectHandle, TokenObject> inFlux(Map<ObjectHandle, TokenObject> known) {
        Set<Bytes> labels = RotationNames.labelsInFlux(known.values());
        Map<ObjectHandle, TokenObject> found = new LinkedHashMap<>();
        for (TokenObject object : labels.isEmpty() ? List.<TokenObject>of() : known.values()) {
            if (labels.contains(object.label())) {
                found.put(object.handle(), object);
            }
        }
        return found;
    }

    /**
     * Probes the wanted keys, if they are in this store, have no fingerprint yet, and {@code x-key-proof} allows it.
     */
    public Inventory prove(JobContext context, Predicate<TokenObject> wanted) throws IOException {
        if (!View.of(context).equals(view)) {
            return update(context, false).prove(context, wanted);
        }
        List<TokenObject> keys = objects().stream()
                .filter(key -> token.settings().keyProof()
                        && key.isKey()
                        && key.fingerprint().isNone())
                .filter(isInStore().and(wanted))
                .toList();
        if (keys.isEmpty()) {
            return this;
        }
        ProbeRunner.Result result =
                ProbeRunner.prove(context, token, keys, matcher(List.of()).publicValues());
        Map<ObjectHandle, TokenObject> proven = new LinkedHashMap<>(objects);
        proven.putAll(result.proven());
        return new Inventory(
                token, view, proven, unreadable, refuted, result.faults().isEmpty());
    }

    /** A store whose URI selects only some objects must not use the other keys, which may be somebody else's. */
    private Predicate<TokenObject> isInStore() {
        Pkcs11Uri uri = token.settings().uri();
        if (!uri.narrowsObjects()) {
            return key -> true;
        }
        List<TokenObject> selected =
                objects().stream().filter(object -> object.matches(uri)).toList();
        if (selected.stream().anyMatch(TokenObject::isKey)) {
            return key -> key.matches(uri);
        }
        // Only x-key-proof=true allows a search for the key of a certificate that has another label and another id.
        return key -> selected.stream()
                .anyMatch(part -> key.sharesNameWith(part)
                        || (token.settings().provesEveryKey()
                                && part.publicKey().flatMap(KeyTypes::of).equals(key.keyType())));
    }

    /**
     * Logs unreadable objects, so that one does not hide the rest. If none is readable, the device has failed: throws.
     */
    private void reportUnreadable(ObjectReader.Result read, int found) throws Pkcs11Exception {
        for (var each : read.unreadable().entrySet()) {
            if (read.unreadable().size() == found
                    && (found > 1 || Faults.isDeviceFault(each.getValue().code()))) {
                throw each.getValue();
            } else if (!unreadable.containsKey(each.getKey())) {
                LOG.log(
                        Level.WARNING,
                        () -> "An object of " + token + " cannot be read, so an entry may be missing: "
                                + each.getValue().getMessage());
            }
        }
    }
}

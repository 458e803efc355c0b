package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/** Finds a permanent key again, and proves that it is the same key. A handle is never trusted beyond its connection. */
public final class KeyFinder {
    private KeyFinder() {}

    /** Its handle in this session, if it is there. It is found even if its label or its id has changed. */
    public static Optional<ObjectHandle> find(Session session, Token token, KeyFacts wanted) throws IOException {
        TokenObject object = wanted.object();
        List<Template> filters = new ArrayList<>();
        if (!object.id().isEmpty()) {
            filters.add(Template.EMPTY.with(AttributeType.ID, object.id()));
        }
        if (!object.label().isEmpty()) {
            filters.add(Template.EMPTY.with(AttributeType.LABEL, object.label()));
        }
        for (Template filter : filters.isEmpty() ? List.of(Template.EMPTY) : filters) {
            List<TokenObject> same = sightings(session, token, wanted, filter);
            if (same.size() > 1 && object.evidence().isNone()) {
                throw new IOException(
                        "Several keys on " + token + " have this key's label and id, and none could be proven to be it."
                                + " Give them ids of their own.");
            }
            if (!same.isEmpty()) {
                return Optional.of(same.stream()
                        .filter(object::looksLike)
                        .findFirst()
                        .orElse(same.get(0))
                        .handle());
            }
        }
        return Optional.empty();
    }

    /** Reads a permanent key that has just been made, with the evidence by which it will be found again. */
    public static TokenObject inspect(Session session, Token token, ObjectHandle handle, ObjectClass type)
            throws IOException {
        List<TokenObject> key = List.of(Describer.describe(session, handle, type));
        return Prover.prove(
                        session,
                        token.mechanisms(),
                        key,
                        any -> token.settings().keyProof())
                .get(0);
    }

    /** Whether an entry has this label: a key, or a trusted certificate. */
    public static boolean isLabelTaken(Session session, Bytes label) throws IOException {
        return Describer.describe(
                        session,
                        Search.find(session, Search.ALL_CLASSES, Template.EMPTY.with(AttributeType.LABEL, label)))
                .stream()
                .anyMatch(object -> object.isKey() || TrustMark.isOn(object));
    }

    private static List<TokenObject> sightings(Session session, Token token, KeyFacts wanted, Template filter)
            throws IOException {
        boolean proven = !wanted.object().evidence().isNone();
        List<ObjectClass> classes = proven ? List.of(wanted.object().type()) : Search.ALL_CLASSES;
        List<TokenObject> read = Describer.describe(session, Search.find(session, classes, filter));
        List<TokenObject> objects = Prover.prove(session, token.mechanisms(), read, any -> proven);
        Pairing pairing = new Pairing(objects, List.of());
        return objects.stream()
                .filter(TokenObject::isKey)
                .flatMap(key -> pairing.factsOf(key).stream())
                .filter(wanted::isSameKeyAs)
                .map(KeyFacts::object)
                .toList();
    }
}

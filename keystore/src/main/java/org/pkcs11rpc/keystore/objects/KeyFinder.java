package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/** Finds a permanent key again, on any connection. It is found even if its label or its id has changed. */
public final class KeyFinder {
    private KeyFinder() {}

    /** The key as this session shows it. Where the hints leave no doubt it is not probed, and so may have no evidence. */
    public static Optional<TokenObject> find(Session session, Token token, KeyFacts wanted) throws IOException {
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
            if (same.size() > 1
                    && (!wanted.isComparable()
                            || same.stream().anyMatch(each -> each.evidence().isNone()))) {
                throw new IOException(
                        "Several keys on " + token + " have this key's label and id, and none could be proven to be it."
                                + " Give them ids of their own.");
            }
            if (!same.isEmpty()) {
                return Optional.of(
                        same.stream().filter(object::looksLike).findFirst().orElse(same.get(0)));
            }
        }
        return Optional.empty();
    }

    /**
     * A key with what its probe shows. If it cannot be probed, it comes back as it was.
     *
     * @throws Pkcs11Exception if its handle is stale, or if a fault keeps it from being compared with {@code wanted}
     */
    public static TokenObject probe(Session session, Token token, TokenObject key, KeyFacts wanted) throws IOException {
        Prover.Result result = Prover.prove(session, token, List.of(key), publicValueOf(wanted));
        Pkcs11Exception fault = result.faults().get(key.handle());
        if (fault != null && (wanted.isComparable() || Faults.isHandleLost(fault.code()))) {
            throw fault;
        }
        return result.of(key);
    }

    /** Reads a permanent key that has just been made, as a listing would show it. */
    public static TokenObject inspect(Session session, Token token, ObjectHandle handle, ObjectClass type)
            throws IOException {
        TokenObject key = Describer.describe(session, handle, type);
        return token.settings().provesEveryKey()
                ? Prover.prove(session, token, List.of(key), Set.of()).of(key)
                : key;
    }

    /** The permanent objects that have these attributes. */
    public static List<TokenObject> named(Session session, Template name) throws IOException {
        return read(session, Search.ALL_CLASSES, name).all();
    }

    private static List<TokenObject> sightings(Session session, Token token, KeyFacts wanted, Template filter)
            throws IOException {
        boolean showsItself = !wanted.object().unproven().evidence().isNone();
        Describer.Result read =
                read(session, showsItself ? List.of(wanted.object().type()) : Search.ALL_CLASSES, filter);
        Pairing pairing = new Pairing(read.objects(), List.of(), List.of());
        List<KeyFacts> candidates = read.objects().stream()
                .filter(key -> key.type() == wanted.object().type()
                        && (key.isUnnamed() || !wanted.object().isUnnamed()))
                .flatMap(key -> pairing.factsOf(key).stream())
                .toList();
        List<TokenObject> same = candidates.stream()
                .filter(wanted::isSameKeyAs)
                .map(KeyFacts::object)
                .toList();
        if (same.size() != 1 && wanted.isComparable() && token.settings().keyProof()) {
            List<TokenObject> doubtful = candidates.stream()
                    .filter(candidate -> isWorthProbing(candidate, wanted))
                    .map(KeyFacts::object)
                    .toList();
            Prover.Result result = Prover.prove(session, token, doubtful, publicValueOf(wanted));
            List<TokenObject> proven = candidates.stream()
                    .map(candidate -> result.of(candidate.object()))
                    .filter(key -> wanted.isProvenBy(key.evidence()))
                    .toList();
            if (proven.isEmpty() && !result.faults().isEmpty()) {
                throw result.faults().values().iterator().next();
            }
            same = proven.isEmpty()
                    ? same.stream()
                            .filter(key -> result.of(key).evidence().isNone())
                            .toList()
                    : proven;
        }
        if (same.isEmpty()) {
            read.requireReadable();
        }
        return same;
    }

    /** A key with another id, and with another public key beside it, is the successor of the wanted one. */
    private static boolean isWorthProbing(KeyFacts candidate, KeyFacts wanted) {
        return candidate.object().shape().equals(wanted.object().shape())
                && (candidate.object().id().equals(wanted.object().id())
                        || candidate.publicKey().map(wanted::mayBelongTo).orElse(true));
    }

    private static Set<Bytes> publicValueOf(KeyFacts key) {
        return key.publicKey().map(PublicKeys::value).map(Set::of).orElse(Set.of());
    }

    private static Describer.Result read(Session session, List<ObjectClass> classes, Template filter)
            throws IOException {
        return new Describer(session).read(Search.find(session, classes, filter), Map.of());
    }
}

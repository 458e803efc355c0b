package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;

/**
 * Finds the public key of a private key among public key objects and certificates, and says which keys need a probe for
 * that. A key's fingerprint decides. A key without one is presumed to match the objects with its id or label, and its
 * first signature is checked against that.
 */
public final class PublicKeyMatcher {
    private final Map<Bytes, List<TokenObject>> byId = new HashMap<>();
    private final Map<Bytes, List<TokenObject>> byLabel = new HashMap<>();
    private final List<PublicKey> all = new ArrayList<>();
    private final Collection<KeyIdentity> refuted;

    /**
     * @param more keys from elsewhere than the token
     * @param refuted presumptions that a use of the key has shown to be wrong
     */
    public PublicKeyMatcher(Collection<TokenObject> objects, List<PublicKey> more, Collection<KeyIdentity> refuted) {
        this.refuted = refuted;
        all.addAll(more);
        for (TokenObject object : objects) {
            if (!object.isKey()) {
                object.publicKey().ifPresent(all::add);
            }
            byId.computeIfAbsent(object.id(), id -> new ArrayList<>()).add(object);
            byLabel.computeIfAbsent(object.label(), label -> new ArrayList<>()).add(object);
        }
    }

    /** The identity of a key. Empty if its key type is not supported. */
    public Optional<KeyIdentity> identityOf(TokenObject key) {
        Optional<PublicKey> publicKey =
                key.type() == ObjectClass.PRIVATE_KEY ? key.publicKey().or(() -> search(key)) : Optional.empty();
        return key.keyType()
                .or(() -> publicKey.flatMap(KeyTypes::of))
                .map(keyType -> KeyIdentity.of(key, keyType, publicKey))
                .map(identity ->
                        key.fingerprint().isNone() && hasLookalike(key) ? identity.withHandleInName() : identity);
    }

    /**
     * Whether a listing must probe this key. A private key needs no probe if its id is unique, a public key object has
     * that id, and all objects with its label or id agree on the public value. A secret key is probed at its first use
     * instead, unless another has the same label and id.
     */
    boolean needsProbe(TokenObject key) {
        if (!key.isKey() || !key.fingerprint().isNone()) {
            return false;
        } else if (key.type() == ObjectClass.SECRET_KEY) {
            return hasLookalike(key);
        }
        List<TokenObject> hints = hints(key).toList();
        return privateKeysWith(key.id()) > 1
                || hints.stream().noneMatch(hint -> hint.type() == ObjectClass.PUBLIC_KEY && hint.sharesIdWith(key))
                || hints.stream()
                                .map(hint -> PublicKeys.value(hint.publicKey().orElseThrow()))
                                .distinct()
                                .count()
                        > 1
                || search(key).isEmpty();
    }

    /** The bare values of all public keys. */
    Set<Bytes> publicValues() {
        return all.stream().map(PublicKeys::value).collect(Collectors.toSet());
    }

    private Optional<PublicKey> search(TokenObject key) {
        Stream<PublicKey> hinted = hints(key).flatMap(hint -> hint.publicKey().stream());
        if (key.fingerprint().isNone()) {
            return hinted.filter(candidate -> fits(key, candidate) && !isRefuted(key, candidate))
                    .findFirst();
        }
        return Stream.concat(hinted, all.stream())
                .filter(key.fingerprint()::proves)
                .findFirst();
    }

    /** Public keys and certificates with the key's id, and then those with its label whose id is not another key's. */
    private Stream<TokenObject> hints(TokenObject key) {
        return Stream.concat(
                publicObjects(byId, key.id()),
                publicObjects(byLabel, key.label()).filter(hint -> privateKeysWith(hint.id()) == 0));
    }

    private static Stream<TokenObject> publicObjects(Map<Bytes, List<TokenObject>> index, Bytes hint) {
        return named(index, hint)
                .filter(object -> !object.isKey() && object.publicKey().isPresent())
                .sorted(Comparator.comparing(object -> object.type() != ObjectClass.PUBLIC_KEY));
    }

    private long privateKeysWith(Bytes id) {
        return named(byId, id)
                .filter(object -> object.type() == ObjectClass.PRIVATE_KEY)
                .count();
    }

    private static Stream<TokenObject> named(Map<Bytes, List<TokenObject>> index, Bytes name) {
        return name.isEmpty() ? Stream.empty() : index.getOrDefault(name, List.of()).stream();
    }

    /** Whether another key of its class has both its label and its id. */
    private boolean hasLookalike(TokenObject key) {
        return (key.id().isEmpty()
                        ? byLabel.getOrDefault(key.label(), List.of())
                        : byId.getOrDefault(key.id(), List.of()))
                .stream()
                        .anyMatch(other -> other.type() == key.type()
                                && !other.handle().equals(key.handle())
                                && other.label().equals(key.label())
                                && other.id().equals(key.id()));
    }

    private boolean isRefuted(TokenObject key, PublicKey candidate) {
        return refuted.stream()
                .anyMatch(wrong ->
                        wrong.object().looksLike(key) && wrong.publicKey().isPresent() && wrong.mayBelongTo(candidate));
    }

    private static boolean fits(TokenObject key, PublicKey candidate) {
        if (key.keyType().isPresent()) {
            return key.keyType().equals(KeyTypes.of(candidate));
        }
        // The candidate supplies the size or curve that the key does not show. It does not overrule an unknown curve.
        Optional<Long> code = key.attributes().get(AttributeType.KEY_TYPE);
        return key.shown(AttributeType.EC_PARAMS).isEmpty()
                && KeyTypes.of(candidate)
                        .filter(type -> code.isEmpty() || code.get() == type.code())
                        .isPresent();
    }
}

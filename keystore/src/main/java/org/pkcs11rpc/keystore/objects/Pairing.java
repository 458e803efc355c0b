package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.security.interfaces.RSAKey;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.material.KeyTypes;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** Finds the public key of a private key among public key objects and certificates. */
public final class Pairing {
    private final Map<Bytes, List<TokenObject>> byId = new HashMap<>();
    private final Map<Bytes, List<TokenObject>> byLabel = new HashMap<>();
    private final List<PublicKey> all = new ArrayList<>();

    /** {@code more} are keys from elsewhere than the token. */
    public Pairing(Collection<TokenObject> objects, List<PublicKey> more) {
        all.addAll(more);
        for (TokenObject object : objects) {
            if (!object.isKey() && object.publicKey().isPresent()) {
                all.add(object.publicKey().get());
                byId.computeIfAbsent(object.id(), id -> new ArrayList<>()).add(object);
                byLabel.computeIfAbsent(object.label(), label -> new ArrayList<>())
                        .add(object);
            }
        }
        byId.remove(Bytes.EMPTY);
        byLabel.remove(Bytes.EMPTY);
    }

    /** What can be said of a key. Empty if it is of a type that we do not serve. */
    public Optional<KeyFacts> factsOf(TokenObject key) {
        Optional<PublicKey> publicKey =
                key.type() == ObjectClass.PRIVATE_KEY ? key.publicKey().or(() -> search(key)) : Optional.empty();
        return key.shape()
                .or(() -> publicKey.flatMap(PublicKeys::shapeOf))
                .map(shape -> KeyFacts.of(key, shape, publicKey));
    }

    /** The id and the label say where to look first. They decide only for a key that gave no evidence. */
    private Optional<PublicKey> search(TokenObject key) {
        Stream<PublicKey> hinted = Stream.concat(neighbours(byId, key.id()), neighbours(byLabel, key.label()));
        if (key.evidence().isNone()) {
            return hinted.filter(candidate -> fits(key, candidate)).findFirst();
        }
        return Stream.concat(hinted, all.stream())
                .filter(key.evidence()::proves)
                .findFirst();
    }

    private static Stream<PublicKey> neighbours(Map<Bytes, List<TokenObject>> index, Bytes hint) {
        return index.getOrDefault(hint, List.of()).stream()
                .sorted(Comparator.comparing(object -> object.type() != ObjectClass.PUBLIC_KEY))
                .flatMap(object -> object.publicKey().stream());
    }

    private static boolean fits(TokenObject key, PublicKey candidate) {
        return key.shape().isPresent()
                ? key.shape().equals(PublicKeys.shapeOf(candidate))
                : candidate instanceof RSAKey
                        && key.attributes().get(AttributeType.KEY_TYPE).equals(Optional.of(KeyTypes.RSA));
    }
}

package org.pkcs11rpc.keystore.entry;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/**
 * Decides which public keys and certificates a key entry owns: those that have its public value, and also its label or
 * its id. If several entries hold the same key, an object belongs to those whose label and id match it best. Lookups by
 * URI and removals both use this rule.
 */
final class Ownership {
    private final Map<Bytes, List<TokenObject>> objectsByKey = new HashMap<>();
    private final Map<Bytes, List<Entry>> entriesByKey = new HashMap<>();

    Ownership(Collection<TokenObject> objects, List<Entry> entries) {
        Set<ObjectHandle> entriesOfTheirOwn = new HashSet<>();
        for (Entry entry : entries) {
            entriesOfTheirOwn.add(entry.object().handle());
            valueOf(entry)
                    .ifPresent(value -> entriesByKey
                            .computeIfAbsent(value, key -> new ArrayList<>())
                            .add(entry));
        }
        for (TokenObject object : objects) {
            if (!object.isKey() && !entriesOfTheirOwn.contains(object.handle())) {
                object.publicKey()
                        .ifPresent(key -> objectsByKey
                                .computeIfAbsent(PublicKeys.value(key), value -> new ArrayList<>())
                                .add(object));
            }
        }
    }

    List<TokenObject> partsOf(Entry entry) {
        return valueOf(entry).map(objectsByKey::get).orElse(List.of()).stream()
                .filter(object -> ownersOf(object).contains(entry))
                .toList();
    }

    List<Entry> ownersOf(TokenObject object) {
        List<Entry> entries =
                object.publicKey().map(PublicKeys::value).map(entriesByKey::get).orElse(List.of());
        int best = entries.stream()
                .mapToInt(entry -> likeness(object, entry))
                .max()
                .orElse(0);
        return entries.stream()
                .filter(entry -> best > 0 && likeness(object, entry) == best)
                .toList();
    }

    /** The label counts for more than the id. */
    private static int likeness(TokenObject object, Entry entry) {
        boolean sameLabel = !object.label().isEmpty()
                && (object.label().equals(entry.label()) || object.label().equals(entry.storedLabel()));
        return (sameLabel ? 2 : 0) + (object.sharesIdWith(entry.object()) ? 1 : 0);
    }

    private static Optional<Bytes> valueOf(Entry entry) {
        return entry.key().flatMap(KeyIdentity::publicKey).map(PublicKeys::value);
    }
}

package org.pkcs11rpc.keystore.entry;

import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.security.auth.x500.X500Principal;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.rpc.types.Bytes;

/** Finds each key's certificate, and builds its chain, from a token's certificates and the configured ones. */
public final class ChainBuilder {
    private static final int MAX_CHAIN = 16;

    private final List<Cert> all = new ArrayList<>();
    private final Map<Bytes, List<Cert>> byPublicValue = new HashMap<>();
    private final Map<X500Principal, List<Cert>> bySubject = new HashMap<>();

    /**
     * Where several certificates fit, configured ones are preferred, then those that are valid now, then the newest.
     */
    public ChainBuilder(Collection<TokenObject> objects, List<X509Certificate> configured) {
        configured.forEach(value -> all.add(Cert.of(value)));
        objects.forEach(object ->
                object.certificate().ifPresent(value -> all.add(new Cert(value, Optional.of(object)))));
        Instant now = Instant.now();
        all.sort(Comparator.<Cert, Boolean>comparing(cert -> cert.object().isPresent())
                .thenComparing(cert -> !cert.isValidAt(now))
                .thenComparing(cert -> cert.value().getNotBefore().toInstant(), Comparator.reverseOrder())
                .thenComparing(cert -> cert.value().getSerialNumber(), Comparator.reverseOrder()));
        for (Cert cert : all) {
            byPublicValue
                    .computeIfAbsent(cert.publicValue(), key -> new ArrayList<>())
                    .add(cert);
            bySubject
                    .computeIfAbsent(cert.value().getSubjectX500Principal(), name -> new ArrayList<>())
                    .add(cert);
        }
    }

    public List<Cert> all() {
        return Collections.unmodifiableList(all);
    }

    /** The certificates of this key, best first. */
    public List<Cert> of(KeyIdentity key) {
        return key.publicKey().map(PublicKeys::value).map(byPublicValue::get).orElse(List.of());
    }

    /** The key's own certificate. One with the key's label is preferred, then one with its id. */
    Optional<Cert> leafOf(KeyIdentity key) {
        TokenObject object = key.object();
        return of(key).stream()
                .min(Comparator.<Cert, Boolean>comparing(cert -> cert.object().isPresent())
                        .thenComparing(cert ->
                                cert.object().filter(object::sharesLabelWith).isEmpty())
                        .thenComparing(cert ->
                                cert.object().filter(object::sharesIdWith).isEmpty()));
    }

    /**
     * Follows verified issuers. The chain ends at a root, at a missing issuer, or before cross-signed CAs would loop.
     */
    public List<Cert> chainFrom(Cert leaf) {
        List<Cert> chain = new ArrayList<>(List.of(leaf));
        while (chain.size() < MAX_CHAIN) {
            Cert last = chain.get(chain.size() - 1);
            Optional<Cert> issuer = bySubject.getOrDefault(last.value().getIssuerX500Principal(), List.of()).stream()
                    .filter(candidate -> chain.stream().noneMatch(candidate::canStandFor) && candidate.issued(last))
                    .findFirst();
            if (issuer.isEmpty()) {
                break;
            }
            chain.add(issuer.get());
        }
        return List.copyOf(chain);
    }
}

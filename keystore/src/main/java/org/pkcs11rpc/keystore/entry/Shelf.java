package org.pkcs11rpc.keystore.entry;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.Pairing;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** All entries that the objects of one token make, before a store narrows or names them. */
public final class Shelf {
    private final Inventory inventory;
    private final String uri;
    private final Certificates certificates;
    private final Ownership ownership;
    private final List<Entry> entries = new ArrayList<>();

    /** {@code configured} are certificates from PEM files. */
    Shelf(Inventory inventory, List<X509Certificate> configured, Distrust distrust) {
        this.inventory = inventory;
        this.uri = inventory.token().listing().uri().toString();
        this.certificates = new Certificates(inventory.objects(), configured);
        Pairing pairing = inventory.pairing(
                configured.stream().map(X509Certificate::getPublicKey).toList());
        Set<ObjectHandle> partOfKeyEntry = new HashSet<>();
        for (TokenObject object : inventory.objects()) {
            if (object.isKey()) {
                pairing.factsOf(object).ifPresent(key -> addKey(key, partOfKeyEntry));
            }
        }
        for (Cert cert : certificates.all()) {
            cert.object()
                    .filter(object -> cert.isMarkedTrusted()
                            && !distrust.covers(cert)
                            && !partOfKeyEntry.contains(object.handle()))
                    .ifPresent(object -> entries.add(new Entry(this, object, Optional.empty(), Optional.of(cert))));
        }
        this.ownership = new Ownership(inventory.objects(), entries);
    }

    /** A trusted certificate under a name of its own stays an entry of its own, even if it certifies a key. */
    private void addKey(KeyFacts key, Set<ObjectHandle> partOfKeyEntry) {
        Optional<Cert> leaf = certificates.leafOf(key);
        leaf.flatMap(Cert::object)
                .filter(key.object()::sharesNameWith)
                .ifPresent(cert -> partOfKeyEntry.add(cert.handle()));
        KeyFacts certified =
                leaf.map(cert -> key.as(cert.value().getPublicKey())).orElse(key);
        entries.add(new Entry(this, key.object(), Optional.of(certified), leaf));
    }

    public Token token() {
        return inventory.token();
    }

    /** The token's URI. */
    String uri() {
        return uri;
    }

    public Inventory inventory() {
        return inventory;
    }

    public Certificates certificates() {
        return certificates;
    }

    public List<Entry> entries() {
        return Collections.unmodifiableList(entries);
    }

    /** The public keys and certificates that an entry owns, beside its key. */
    public List<TokenObject> partsOf(Entry entry) {
        return ownership.partsOf(entry);
    }

    /** The key entries that own a public key or a certificate. */
    public List<Entry> ownersOf(TokenObject object) {
        return ownership.ownersOf(object);
    }
}

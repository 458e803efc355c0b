package org.pkcs11rpc.keystore.entry;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.objects.PublicKeyMatcher;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** All entries of one token, before a key store filters them by its URI and gives them aliases. */
public final class TokenEntries {
    private final Inventory inventory;
    private final String uri;
    private final ChainBuilder certificates;
    private final Ownership ownership;
    private final List<Entry> entries = new ArrayList<>();

    /** {@code configured} are certificates from PEM files. */
    TokenEntries(Inventory inventory, List<X509Certificate> configured, DistrustList distrust) {
        this.inventory = inventory;
        this.uri = inventory.token().description().uri().toString();
        this.certificates = new ChainBuilder(inventory.objects(), configured);
        PublicKeyMatcher matcher = inventory.matcher(
                configured.stream().map(X509Certificate::getPublicKey).toList());
        Set<ObjectHandle> partOfKeyEntry = new HashSet<>();
        for (TokenObject object : inventory.objects()) {
            if (object.isKey()) {
                matcher.identityOf(object).ifPresent(key -> addKey(key, partOfKeyEntry));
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
    private void addKey(KeyIdentity key, Set<ObjectHandle> partOfKeyEntry) {
        Optional<Cert> leaf = certificates.leafOf(key);
        leaf.flatMap(Cert::object)
                .filter(key.object()::sharesNameWith)
                .ifPresent(cert -> partOfKeyEntry.add(cert.handle()));
        KeyIdentity certified =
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

    public ChainBuilder certificates() {
        return certificates;
    }

    public List<Entry> all() {
        return Collections.unmodifiableList(entries);
    }

    /** The public keys and certificates that an entry owns. */
    public List<TokenObject> partsOf(Entry entry) {
        return ownership.partsOf(entry);
    }

    /** The key entries that own a public key or a certificate. */
    public List<Entry> ownersOf(TokenObject object) {
        return ownership.ownersOf(object);
    }
}

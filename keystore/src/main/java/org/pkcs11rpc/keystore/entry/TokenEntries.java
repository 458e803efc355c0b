package org.pkcs11rpc.keystore.entry;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.objects.PublicKeyMatcher;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** All entries of one token, before a key store filters them by its URI and gives them aliases. */
public final class TokenEntries {
    /** The supported types of private keys that need a size or a curve. */
    private static final Set<Long> SIZED_TYPES =
            Set.of(KeyTypes.RSA, KeyTypes.DH, KeyTypes.EC, KeyTypes.EDWARDS, KeyTypes.MONTGOMERY);

    private final Inventory inventory;
    private final String uri;
    private final ChainBuilder certificates;
    private final Ownership ownership;
    private final Succession succession;
    private final List<Entry> entries = new ArrayList<>();
    private final List<TokenObject> omitted = new ArrayList<>();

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
                matcher.identityOf(object)
                        .ifPresentOrElse(key -> addKey(key, partOfKeyEntry), () -> omitted.add(object));
            }
        }
        for (Cert cert : certificates.all()) {
            cert.object()
                    .filter(object -> cert.isMarkedTrusted()
                            && !distrust.covers(cert)
                            && !partOfKeyEntry.contains(object.handle()))
                    .ifPresent(object -> entries.add(new Entry(this, object, Optional.empty(), Optional.of(cert))));
        }
        this.succession = new Succession(entries);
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

    Succession succession() {
        return succession;
    }

    public List<Entry> all() {
        return Collections.unmodifiableList(entries);
    }

    /** A sentence for each key that the store's URI selects and that is no entry, with the reason. */
    public List<String> omissions() {
        return omitted.stream()
                .filter(key -> key.matches(token().settings().uri()))
                .map(key -> "The key " + Keys.uriOf(token(), key) + " is left out of the key store. " + whyOmitted(key))
                .toList();
    }

    private static String whyOmitted(TokenObject key) {
        Optional<Long> code = key.attributes().get(AttributeType.KEY_TYPE);
        boolean isPrivate = key.type() == ObjectClass.PRIVATE_KEY;
        if (isPrivate && key.shown(AttributeType.EC_PARAMS).isPresent()) {
            return "Its curve is not supported.";
        } else if (isPrivate && code.map(SIZED_TYPES::contains).orElse(true)) {
            return "It does not show its type, size or curve. Store its public key or certificate under the same id.";
        }
        return code.map(type -> "Its type (CKA_KEY_TYPE 0x" + Long.toHexString(type) + ") is not supported.")
                .orElse("It does not show its type.");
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

package org.pkcs11rpc.keystore.write;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStoreException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.material.SoftwareKey;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Turns what a key store is asked to hold into a {@link Change}. docs/entries.md describes the objects that it makes. */
public final class EntryWriter {
    private final Place place;
    private final Shelf shelf;
    private final List<Addition> additions = new ArrayList<>();
    private final List<Cert> arriving = new ArrayList<>();
    private final List<Entry> leaving = new ArrayList<>();

    /** For one change. Each method gives the token's objects as last read. */
    public EntryWriter(Place place) {
        this.place = place;
        this.shelf = place.shelf();
        place.occupant().ifPresent(leaving::add);
    }

    public Inventory delete() throws IOException, GeneralSecurityException {
        return apply(sweep().keys().certificates(), Optional.empty());
    }

    /** Most tokens let only their officer set {@code CKA_TRUSTED}. There the certificate becomes private, under our mark. */
    public Inventory setCertificate(X509Certificate certificate) throws IOException, GeneralSecurityException {
        if (place.occupant().flatMap(Entry::key).isPresent()) {
            throw new KeyStoreException("That alias holds a key. Delete it first, or choose another alias.");
        }
        if (place.occupant()
                .flatMap(Entry::certificate)
                .filter(old -> old.value().equals(certificate))
                .isPresent()) {
            return shelf.inventory();
        }
        Template named = Templates.certificate(certificate)
                .with(AttributeType.LABEL, place.label())
                .with(AttributeType.ID, Cert.trustMark(certificate));
        arriving.add(new Cert(certificate, Optional.empty()));
        additions.add(Addition.of(ObjectClass.CERTIFICATE, named.with(AttributeType.TRUSTED, true))
                .orElse(Addition.of(ObjectClass.CERTIFICATE, named.with(AttributeType.PRIVATE, true))
                        .creation()));
        return apply(sweep().certificates(), Optional.empty());
    }

    /** Stores a token key: renews its chain if it is there already, and else copies it. */
    public Inventory setKey(RemoteKey key, List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        KeyFacts facts = Keys.factsOf(place.token(), key);
        checkChain(chain, facts::mayBelongTo);
        if (isOccupiedBy(old -> key.isPermanent() && facts.isSameKeyAs(old))) {
            return renew(chain);
        }
        // A permanent key that had no label is moved, since nobody could want it listed twice.
        shelf.entries().stream()
                .filter(entry -> key.isPermanent()
                        && entry.label().isEmpty()
                        && entry.object().looksLike(facts.object())
                        && !facts.object().evidence().isNone())
                .findFirst()
                .ifPresent(leaving::add);
        Optional<PublicKey> publicKey =
                facts.publicKey().or(() -> chain.stream().findFirst().map(X509Certificate::getPublicKey));
        Template name = name(chooseId(Optional.of(facts.object().id()), publicKey));
        addPublicParts(
                facts.shape(), publicKey, chain, facts.object().attributes().with(name));

        Addition copy = new Addition(
                facts.object().type(),
                name,
                (session, source) -> session.call(ObjectCalls.copyObject(session.handle(), source, name)));
        additions.add(
                !key.isPermanent()
                        ? copy
                        : copy.orElse((session, source) -> {
                            session.call(ObjectCalls.setAttributeValue(
                                    session.handle(), source, name.without(AttributeType.TOKEN)));
                            return source;
                        }));
        return apply(sweep().keys().certificates(), Optional.of(key));
    }

    /** Imports a software key, or renews the chain if the token has that key under this alias already. */
    public Inventory setKey(SoftwareKey key, List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        Optional<PublicKey> publicKey = key.publicKey();
        checkChain(
                chain, certified -> publicKey.map(PublicKeys::value).equals(Optional.of(PublicKeys.value(certified))));
        if (isOccupiedBy(
                old -> publicKey.filter(old.object().evidence()::proves).isPresent())) {
            return renew(chain);
        }
        Template template = Quirks.toImport(
                place.token(), key, Templates.key(key.shape(), name(chooseId(Optional.empty(), publicKey))));
        addPublicParts(key.shape(), publicKey, chain, template);
        additions.add(Addition.of(publicKey.isPresent() ? ObjectClass.PRIVATE_KEY : ObjectClass.SECRET_KEY, template));
        return apply(sweep().keys().certificates(), Optional.empty());
    }

    private Inventory renew(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        Entry entry = place.occupant().orElseThrow();
        addChain(chain, name(entry.object().id()), entry.certificate());
        return apply(sweep().certificates(), Optional.empty());
    }

    private void addPublicParts(
            KeyShape shape, Optional<PublicKey> publicKey, List<X509Certificate> chain, Template privateKey)
            throws GeneralSecurityException {
        addChain(chain, name(privateKey.get(AttributeType.ID).orElseThrow()), Optional.empty());
        publicKey.ifPresent(value ->
                additions.add(Addition.of(ObjectClass.PUBLIC_KEY, Templates.publicKey(shape, value, privateKey))));
    }

    /** CAs that are on the token are shared. They come first, so that a leaf never appears without its chain. */
    private void addChain(List<X509Certificate> chain, Template name, Optional<Cert> oldLeaf)
            throws GeneralSecurityException {
        for (int i = chain.size() - 1; i >= 0; i--) {
            X509Certificate value = chain.get(i);
            Stream<Cert> candidates = i == 0 ? oldLeaf.stream() : shelf.certificates().all().stream();
            Optional<Cert> there = candidates
                    .filter(cert -> cert.object().isPresent() && cert.value().equals(value))
                    .findFirst();
            arriving.add(there.orElse(new Cert(value, Optional.empty())));
            if (there.isEmpty()) {
                additions.add(Addition.of(
                        ObjectClass.CERTIFICATE, Templates.certificate(value).with(i == 0 ? name : Template.EMPTY)));
            }
        }
    }

    private static void checkChain(List<X509Certificate> chain, Predicate<PublicKey> isTheKey)
            throws KeyStoreException {
        if (!chain.isEmpty() && !isTheKey.test(chain.get(0).getPublicKey())) {
            throw new KeyStoreException(
                    "The chain's first certificate is for another key. Give the key's own certificate first.");
        }
        for (int i = 1; i < chain.size(); i++) {
            if (!new Cert(chain.get(i), Optional.empty()).issued(new Cert(chain.get(i - 1), Optional.empty()))) {
                throw new KeyStoreException(
                        "Certificate " + (i + 1)
                                + " of the chain did not sign the one before it. Order the chain from the key's certificate to the root.");
            }
        }
    }

    /** SunPKCS11 and NSS need each key to have an id of its own. By custom it is the SHA-1 of the public value. */
    private Bytes chooseId(Optional<Bytes> own, Optional<PublicKey> publicKey) throws NoSuchAlgorithmException {
        List<Bytes> candidates = new ArrayList<>(own.stream().toList());
        if (publicKey.isPresent()) {
            candidates.add(Bytes.of(MessageDigest.getInstance("SHA-1")
                    .digest(PublicKeys.value(publicKey.get()).toArray())));
        }
        candidates.removeIf(id -> id.isEmpty()
                || shelf.inventory().objects().stream()
                        .anyMatch(object -> object.id().equals(id)));
        return place.id().or(() -> candidates.stream().findFirst()).orElseGet(Keys::randomId);
    }

    private Template name(Bytes id) {
        return Template.EMPTY
                .with(AttributeType.TOKEN, true)
                .with(AttributeType.LABEL, place.label())
                .with(AttributeType.ID, id);
    }

    private boolean isOccupiedBy(Predicate<KeyFacts> key) {
        return place.occupant().flatMap(Entry::key).filter(key).isPresent();
    }

    private Sweep sweep() {
        return new Sweep(shelf, leaving, arriving);
    }

    private Inventory apply(Sweep sweep, Optional<RemoteKey> source) throws IOException, GeneralSecurityException {
        for (Cert needed : sweep.demoted()) {
            additions.add(0, Addition.of(ObjectClass.CERTIFICATE, Templates.certificate(needed.value())));
        }
        return new Change(shelf.inventory(), additions, sweep.removals()).apply(source);
    }
}

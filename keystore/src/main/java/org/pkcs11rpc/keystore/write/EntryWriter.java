package org.pkcs11rpc.keystore.write;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.security.GeneralSecurityException;
import java.security.KeyStoreException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Predicate;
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
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.Template;

/** Plans and makes one change to an entry. docs/entries.md describes the objects. Each method gives the token as last read. */
public final class EntryWriter {
    private static final Logger LOG = System.getLogger("org.pkcs11rpc.store");

    /** PKCS#11 2.30's name for what later versions call {@code CKR_ACTION_PROHIBITED}. */
    private static final long CKR_COPY_PROHIBITED = 0x1a;

    private final Place place;
    private final Shelf shelf;
    private final Plan plan = new Plan();
    private final CertificatePlanner certificates;
    private final List<Entry> leaving = new ArrayList<>();

    public EntryWriter(Place place) {
        this.place = place;
        this.shelf = place.shelf();
        this.certificates = new CertificatePlanner(shelf, leaving, plan);
        place.occupant().ifPresent(leaving::add);
    }

    /** A URI whose type is that of the key removes the key alone. */
    public Inventory delete() throws IOException, GeneralSecurityException {
        TokenObject occupant = place.occupant()
                .filter(entry -> entry.key().isPresent())
                .map(Entry::object)
                .orElse(null);
        if (occupant != null && place.onlyType().equals(Optional.of(occupant.type()))) {
            plan.removals().add(occupant);
            return apply(Optional.empty());
        }
        return replace(Optional.empty());
    }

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
        if (place.id().filter(id -> !id.equals(TrustMark.of(certificate))).isPresent()) {
            throw new KeyStoreException(
                    "A trusted certificate's id is its mark of trust, and cannot be chosen. Use an alias, and a store, with no id.");
        }
        place.requireShows(ObjectClass.CERTIFICATE);
        certificates.addTrusted(certificate, place.label());
        return replace(Optional.empty());
    }

    /** Stores a token key: renews its chain if it is there already, and else copies it. One that cannot be copied is renamed. */
    public Inventory setKey(RemoteKey key, List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        KeyFacts facts = Keys.factsOf(place.token(), key);
        checkChain(chain, facts::mayBelongTo);
        if (isOccupiedBy(old -> key.isPermanent() && facts.isSameKeyAs(old))) {
            return renew(chain);
        }
        List<Entry> sources = shelf.entries().stream()
                .filter(entry -> key.isPermanent()
                        && entry.object().id().equals(facts.object().id())
                        && entry.key().filter(facts::isSameKeyAs).isPresent())
                .toList();
        Optional<Entry> source = sources.stream()
                .filter(entry -> entry.object().looksLike(facts.object()))
                .findFirst()
                .filter(entry -> sources.size() == 1 || facts.isComparable());
        try {
            // A key that had no label is moved, since nobody could want it listed twice.
            return transfer(key, chain, source.filter(entry -> entry.label().isEmpty()), Addition::copyOf);
        } catch (Pkcs11Exception e) {
            if (source.isEmpty() || !forbidsCopying(e)) {
                throw e;
            }
            Inventory renamed = new EntryWriter(place).transfer(key, chain, source, Addition::renameOf);
            LOG.log(
                    Level.WARNING,
                    () -> "The key " + key.uri() + " was moved to "
                            + Pkcs11Uri.empty().withObject(place.label())
                            + ", and its old alias is gone, because it cannot be copied: " + e.getMessage());
            return renamed;
        }
    }

    private static boolean forbidsCopying(Pkcs11Exception refusal) {
        return refusal.call() == Call.COPY_OBJECT
                && (refusal.code() == ReturnCode.FUNCTION_NOT_SUPPORTED
                        || refusal.code() == ReturnCode.ACTION_PROHIBITED
                        || refusal.value() == CKR_COPY_PROHIBITED);
    }

    /** {@code moved} is the entry that the key leaves. It then keeps its id, by which its key objects find it. */
    private Inventory transfer(
            RemoteKey key,
            List<X509Certificate> chain,
            Optional<Entry> moved,
            BiFunction<TokenObject, Template, Addition> addition)
            throws IOException, GeneralSecurityException {
        KeyFacts facts = Keys.factsOf(place.token(), key);
        moved.ifPresent(leaving::add);
        Optional<PublicKey> publicKey =
                facts.publicKey().or(() -> chain.stream().findFirst().map(X509Certificate::getPublicKey));
        Bytes id = facts.object().id();
        Template name = name(moved.isPresent() && !id.isEmpty() && place.id().isEmpty() ? id : chooseId(id, publicKey));
        addPublicParts(
                facts.shape(), publicKey, chain, facts.object().attributes().with(name));
        plan.additions().add(addition.apply(facts.object(), name));
        return replace(Optional.of(key));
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
        Template template =
                Quirks.toImport(place.token(), key, Templates.key(key.shape(), name(chooseId(Bytes.EMPTY, publicKey))));
        addPublicParts(key.shape(), publicKey, chain, template);
        plan.additions()
                .add(Addition.of(publicKey.isPresent() ? ObjectClass.PRIVATE_KEY : ObjectClass.SECRET_KEY, template));
        return replace(Optional.empty());
    }

    private Inventory renew(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        Entry entry = place.occupant().orElseThrow();
        certificates.addChain(chain, name(entry.object().id()), entry.certificate());
        new Sweep(shelf, leaving, plan, certificates).removeCertificates();
        return apply(Optional.empty());
    }

    private Inventory replace(Optional<RemoteKey> source) throws IOException, GeneralSecurityException {
        Sweep sweep = new Sweep(shelf, leaving, plan, certificates);
        sweep.removeKeys();
        sweep.removeCertificates();
        return apply(source);
    }

    private Inventory apply(Optional<RemoteKey> source) throws IOException, KeyStoreException {
        place.requireMayRemove(plan.removals());
        return new Change(shelf.inventory(), plan).apply(source);
    }

    private void addPublicParts(
            KeyShape shape, Optional<PublicKey> publicKey, List<X509Certificate> chain, Template privateKey)
            throws GeneralSecurityException {
        if (shape instanceof KeyShape.Secret) {
            place.requireShows(ObjectClass.SECRET_KEY);
            return;
        }
        place.requireShows(ObjectClass.PRIVATE_KEY, ObjectClass.PUBLIC_KEY, ObjectClass.CERTIFICATE);
        certificates.addChain(chain, name(privateKey.get(AttributeType.ID).orElseThrow()), Optional.empty());
        publicKey.ifPresent(value -> plan.additions()
                .add(Addition.of(ObjectClass.PUBLIC_KEY, Quirks.publicKey(place.token(), shape, value, privateKey))));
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
    private Bytes chooseId(Bytes own, Optional<PublicKey> publicKey) throws IOException, NoSuchAlgorithmException {
        if (place.id().isPresent()) {
            Keys.requireFreeId(
                    place.token(),
                    place.id().get(),
                    shelf.inventory().objects().stream()
                            .filter(object -> leaving.stream()
                                    .noneMatch(entry -> entry.object().equals(object)))
                            .toList());
            return place.id().get();
        }
        List<Bytes> candidates = new ArrayList<>(List.of(own));
        if (publicKey.isPresent()) {
            candidates.add(Bytes.of(MessageDigest.getInstance("SHA-1")
                    .digest(PublicKeys.value(publicKey.get()).toArray())));
        }
        candidates.removeIf(id -> id.isEmpty()
                || shelf.inventory().objects().stream()
                        .anyMatch(object -> object.id().equals(id)));
        return candidates.stream().findFirst().orElseGet(Keys::randomId);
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
}

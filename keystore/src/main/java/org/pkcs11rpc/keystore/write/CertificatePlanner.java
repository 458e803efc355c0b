package org.pkcs11rpc.keystore.write;

import java.security.GeneralSecurityException;
import java.security.KeyStoreException;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/**
 * Plans the certificate objects of a change. On most tokens each role of a certificate gets an object of its own. Where
 * {@link Quirks#keepsCertificatesOnce} holds, the one object changes its attributes instead.
 */
final class CertificatePlanner {
    private final Shelf shelf;
    private final List<Entry> leaving;
    private final Plan plan;
    private final boolean once;
    private final List<Cert> arriving = new ArrayList<>();

    CertificatePlanner(Shelf shelf, List<Entry> leaving, Plan plan) {
        this.shelf = shelf;
        this.leaving = leaving;
        this.plan = plan;
        this.once = Quirks.keepsCertificatesOnce(shelf.token());
    }

    /** The certificates that the changed entry will have: those to be made, and those that are reused. */
    List<Cert> arriving() {
        return arriving;
    }

    /** The changed entry's own certificate. */
    Optional<Cert> leaf() {
        return arriving.stream().reduce((issuer, issued) -> issued);
    }

    /** CAs that are on the token are shared. They come first, so that a leaf never appears without its chain. */
    void addChain(List<X509Certificate> chain, Template name, Optional<Cert> oldLeaf)
            throws CertificateEncodingException {
        for (int i = chain.size() - 1; i >= 0; i--) {
            X509Certificate value = chain.get(i);
            Optional<Cert> there = i > 0 || once
                    ? stored(value)
                    : oldLeaf.filter(
                            cert -> cert.object().isPresent() && cert.value().equals(value));
            arriving.add(there.orElse(new Cert(value, Optional.empty())));
            if (there.isEmpty()) {
                plan.additions()
                        .add(Addition.of(ObjectClass.CERTIFICATE, labelled(value, i == 0 ? name : Template.EMPTY)));
            } else if (i == 0 && once && !isInAnotherEntry(there.get()) && mayRename(there.get())) {
                plan.amend(value, untrusted(there.get(), name.without(AttributeType.TOKEN)));
            }
        }
    }

    /** Most tokens let only their officer set {@code CKA_TRUSTED}. There the certificate becomes private, under our mark. */
    void addTrusted(X509Certificate value, Bytes label) throws GeneralSecurityException {
        Template name = Template.EMPTY.with(AttributeType.LABEL, label).with(AttributeType.ID, TrustMark.of(value));
        Optional<Cert> there = once ? stored(value) : Optional.empty();
        arriving.add(there.orElse(new Cert(value, Optional.empty())));
        if (there.filter(this::isInAnotherEntry).isPresent()) {
            throw new KeyStoreException(
                    "This token keeps a certificate only once, and another entry has this one. Use that entry, or delete it first.");
        }
        if (there.isPresent()) {
            if (!mayRename(there.get())
                    || there.get()
                            .object()
                            .orElseThrow()
                            .attributes()
                            .get(AttributeType.TRUSTED)
                            .isEmpty()) {
                throw new KeyStoreException(
                        "This token keeps a certificate only once, and another program stored this one so that it cannot be marked as trusted. Delete it first.");
            }
            plan.amend(value, name.with(AttributeType.TRUSTED, true));
            return;
        }
        Template template = labelled(value, name);
        Template trusted = template.with(AttributeType.TRUSTED, true);
        // The trial is a session object, because SoftHSM keeps the wreck of a permanent object that it refuses.
        plan.additions().add(Addition.of(ObjectClass.CERTIFICATE, template, (session, source) -> {
            try {
                return session.using(
                        trusted.with(AttributeType.TOKEN, false),
                        trial -> session.call(ObjectCalls.createObject(session.handle(), trusted)));
            } catch (Pkcs11Exception refusal) {
                if (!Faults.mayBlameTemplate(refusal.code())) {
                    throw refusal;
                }
                return session.call(
                        ObjectCalls.createObject(session.handle(), template.with(AttributeType.PRIVATE, true)));
            }
        }));
    }

    /** Takes the trust from a certificate that is still needed, and gives it the name of the key that it certifies, or none. */
    void handOver(Cert needed, Optional<TokenObject> key) throws CertificateEncodingException {
        Template name = Template.EMPTY
                .with(AttributeType.LABEL, key.map(TokenObject::label).orElse(Bytes.EMPTY))
                .with(AttributeType.ID, key.map(TokenObject::id).orElse(Bytes.EMPTY));
        if (once) {
            plan.amendFirst(needed.value(), untrusted(needed, name));
        } else {
            plan.additions().add(0, Addition.of(ObjectClass.CERTIFICATE, labelled(needed.value(), name)));
            plan.removals().add(needed.object().orElseThrow());
        }
    }

    /**
     * Such a token also gives a label to only one subject, so a label that is taken is set once the old certificate has gone.
     * And it can later change only those attributes that an object was made with.
     */
    private Template labelled(X509Certificate value, Template name) throws CertificateEncodingException {
        Template plain = Templates.certificate(value);
        Template template = (once ? plain.with(AttributeType.TRUSTED, false) : plain).with(name);
        Optional<Bytes> taken = name.get(AttributeType.LABEL)
                .filter(label -> once
                        && shelf.inventory().objects().stream()
                                .anyMatch(old -> old.certificate().isPresent()
                                        && old.label().equals(label)));
        taken.ifPresent(label -> plan.amend(value, Template.EMPTY.with(AttributeType.LABEL, label)));
        return taken.isPresent() ? template.without(AttributeType.LABEL) : template;
    }

    private static Template untrusted(Cert cert, Template changes) {
        return cert.isMarkedTrusted() ? changes.with(AttributeType.TRUSTED, false) : changes;
    }

    /** A certificate that another program has named is not ours to rename. */
    private boolean mayRename(Cert cert) {
        TokenObject object = cert.object().orElseThrow();
        return object.isUnnamed()
                || leaving.stream()
                        .anyMatch(entry -> entry.object().equals(object)
                                || shelf.partsOf(entry).contains(object));
    }

    private boolean isInAnotherEntry(Cert cert) {
        return shelf.entries().stream()
                .anyMatch(entry -> entry.certificate().equals(Optional.of(cert)) && !leaving.contains(entry));
    }

    private Optional<Cert> stored(X509Certificate value) {
        return shelf.certificates().all().stream()
                .filter(cert -> cert.object().isPresent() && cert.value().equals(value))
                .findFirst();
    }
}

package org.pkcs11rpc.keystore.write;

import java.security.cert.CertificateEncodingException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.objects.TokenObject;

/** Plans the removals for entries that are deleted, replaced or renewed, and leaves all that another entry uses. */
final class Sweep {
    private final Shelf shelf;
    private final List<Entry> leaving;
    private final List<Entry> staying;
    private final Plan plan;
    private final CertificatePlanner certificates;
    private final List<Cert> remaining;
    private final Set<Cert> decided = new HashSet<>();

    /** The additions must have been planned. */
    Sweep(Shelf shelf, List<Entry> leaving, Plan plan, CertificatePlanner certificates) {
        this.shelf = shelf;
        this.leaving = leaving;
        this.staying = shelf.entries().stream()
                .filter(entry -> !leaving.contains(entry))
                .toList();
        this.plan = plan;
        this.certificates = certificates;
        this.remaining = new ArrayList<>(certificates.arriving());
        decided.addAll(remaining);
        shelf.certificates().all().stream()
                .filter(cert -> cert.object().isPresent() && !decided.contains(cert))
                .forEach(remaining::add);
    }

    /** Removes the keys, and the public keys that no other entry needs. */
    void removeKeys() {
        leaving.forEach(entry -> entry.key().ifPresent(key -> plan.removals().add(key.object())));
        for (Entry entry : leaving) {
            List<TokenObject> publicKeys = shelf.publicKeysOf(entry);
            List<Entry> sharers = staying.stream()
                    .filter(other -> shelf.publicKeysOf(other).equals(publicKeys))
                    .toList();
            for (TokenObject publicKey : publicKeys) {
                boolean spare = publicKeys.size() > 1
                        && publicKey.sharesIdWith(entry.object())
                        && sharers.stream().noneMatch(other -> publicKey.sharesIdWith(other.object()));
                if ((sharers.isEmpty() || spare) && !plan.removals().contains(publicKey)) {
                    plan.removals().add(publicKey);
                }
            }
        }
    }

    /** Removes the entries' own certificates, and then their CAs, from the leaf up, as far as nothing else hangs on them. */
    void removeCertificates() throws CertificateEncodingException {
        for (Entry entry : leaving) {
            for (Cert cert : ownCertificates(entry)) {
                remove(cert);
            }
            for (Cert issuer : entry.key().isPresent() ? entry.chain() : List.<Cert>of()) {
                if (!issuer.isMarkedTrusted()) {
                    remove(issuer);
                }
            }
        }
    }

    /** Earlier certificates of the key count too, or one of them would come back as its leaf. */
    private List<Cert> ownCertificates(Entry entry) {
        Stream<Cert> named = entry.key().map(shelf.certificates()::of).orElse(List.of()).stream()
                .filter(cert -> cert.object()
                        .filter(object -> object.sharesLabelWith(entry.object()) || object.sharesIdWith(entry.object()))
                        .isPresent());
        return Stream.concat(entry.certificate().stream(), named).toList();
    }

    private void remove(Cert cert) throws CertificateEncodingException {
        TokenObject object = cert.object().orElse(null);
        if (object == null
                || !decided.add(cert)
                || staying.stream().anyMatch(entry -> entry.object().equals(object))) {
            return;
        }
        Optional<Entry> sharer = staying.stream()
                .filter(entry -> entry.certificate().equals(Optional.of(cert)))
                .findFirst();
        if (sharer.isEmpty() && !isOnlyIssuerOfSome(cert)) {
            remaining.remove(cert);
            plan.removals().add(object);
        } else if (cert.isMarkedTrusted()) {
            certificates.demote(cert);
        } else {
            sharer.ifPresent(entry -> certificates.handOver(cert, entry.object()));
        }
    }

    private boolean isOnlyIssuerOfSome(Cert issuer) {
        return remaining.stream().noneMatch(other -> !other.equals(issuer) && other.canStandFor(issuer))
                && remaining.stream().anyMatch(other -> !other.equals(issuer) && issuer.issued(other));
    }
}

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

        shelf.certificates().all().stream()
                .filter(cert ->
                        cert.object().isPresent() && !certificates.arriving().contains(cert))
                .forEach(remaining::add);
        certificates.leaf().ifPresent(decided::add);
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
                if (claim(cert) && !removeIfSpare(cert)) {
                    disown(cert, entry);
                }
            }
            for (Cert issuer : entry.chain()) {
                if (!issuer.isMarkedTrusted() && (entry.key().isPresent() || isUnlabelled(issuer)) && claim(issuer)) {
                    removeIfSpare(issuer);
                }
                if (!remaining.contains(issuer)) {
                    removeEarlierIssues(issuer);
                }
            }
        }
    }

    /** Earlier certificates of the key count too, or one of them would come back as its leaf. */
    private List<Cert> ownCertificates(Entry entry) {
        Stream<Cert> named = entry.key().map(shelf.certificates()::of).orElse(List.of()).stream()
                .filter(cert -> isNamedFor(cert, entry));
        return Stream.concat(entry.certificate().stream(), named).toList();
    }

    /** A CA that was certified again has certificates that no chain shows, and that would otherwise stay for good. */
    private void removeEarlierIssues(Cert issuer) {
        for (Cert cert : List.copyOf(remaining)) {
            if (cert.canStandFor(issuer) && isUnlabelled(cert) && !cert.isMarkedTrusted() && claim(cert)) {
                removeIfSpare(cert);
            }
        }
    }

    /** Whether it is an object whose fate is still open, and no entry of its own. */
    private boolean claim(Cert cert) {
        return cert.object()
                        .filter(object -> staying.stream()
                                .noneMatch(entry -> entry.object().equals(object)))
                        .isPresent()
                && decided.add(cert);
    }

    private boolean removeIfSpare(Cert cert) {
        if (certificates.arriving().contains(cert) || sharerOf(cert).isPresent() || isNeededAsIssuer(cert)) {
            return false;
        }
        remaining.remove(cert);
        plan.removals().add(cert.object().orElseThrow());
        return true;
    }

    /** A certificate that others need stays, but without the trust or the name that the entry gave it. */
    private void disown(Cert cert, Entry entry) throws CertificateEncodingException {
        Optional<Entry> sharer = sharerOf(cert);
        boolean misnamed = isNamedFor(cert, entry)
                && sharer.filter(heir -> isNamedFor(cert, heir)).isEmpty();
        if (cert.isMarkedTrusted() || misnamed) {
            certificates.handOver(cert, sharer.map(Entry::object));
        }
    }

    private Optional<Entry> sharerOf(Cert cert) {
        return staying.stream()
                .filter(entry -> entry.certificate().equals(Optional.of(cert)))
                .findFirst();
    }

    /** Another certificate of the same CA is no substitute in a chain that stays: it may have expired, or lead to another root. */
    private boolean isNeededAsIssuer(Cert issuer) {
        List<Cert> others =
                remaining.stream().filter(other -> !other.equals(issuer)).toList();
        if (others.stream().anyMatch(other -> other.value().equals(issuer.value()))) {
            return false;
        }
        return others.stream().anyMatch(issuer::canStandFor)
                ? staying.stream().anyMatch(entry -> entry.chain().contains(issuer))
                : others.stream().anyMatch(issuer::issued);
    }

    private static boolean isNamedFor(Cert cert, Entry entry) {
        return cert.object()
                .filter(object -> object.sharesLabelWith(entry.object()) || object.sharesIdWith(entry.object()))
                .isPresent();
    }

    private static boolean isUnlabelled(Cert cert) {
        return cert.object().filter(object -> object.label().isEmpty()).isPresent();
    }
}

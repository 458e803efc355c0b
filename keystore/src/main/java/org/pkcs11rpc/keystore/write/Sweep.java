package org.pkcs11rpc.keystore.write;

import java.security.cert.CertificateEncodingException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.objects.Evidence;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.rpc.types.ObjectClass;

/**
 * Plans the removals for entries that are deleted, replaced or renewed. It takes only what they own, and CAs with neither label nor
 * id, and leaves all that another entry uses.
 */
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

    /** Removes the keys and their own public keys, but for one that is the last of another entry. */
    void removeKeys() {
        leaving.forEach(entry -> entry.key().ifPresent(key -> plan.removals().add(key.object())));
        leaving.stream()
                .flatMap(this::ownPublicKeys)
                .distinct()
                .filter(publicKey -> staying.stream().noneMatch(other -> needs(other, publicKey)))
                .forEach(plan.removals()::add);
    }

    private boolean needs(Entry other, TokenObject publicKey) {
        return other.object().sharesNameWith(publicKey)
                && other.key().flatMap(KeyFacts::publicKey).map(Evidence::of).equals(Optional.of(publicKey.evidence()))
                && ownPublicKeys(other).allMatch(own -> !Collections.disjoint(shelf.ownersOf(own), leaving));
    }

    private Stream<TokenObject> ownPublicKeys(Entry entry) {
        return shelf.partsOf(entry).stream().filter(part -> part.type() == ObjectClass.PUBLIC_KEY);
    }

    /** Removes the entries' own certificates, and then their CAs, from the leaf up, as far as nothing else hangs on them. */
    void removeCertificates() throws CertificateEncodingException {
        for (Entry entry : leaving) {
            for (Cert cert : ownCertificates(entry)) {
                if (claim(cert) && !removeIfSpare(cert)) {
                    disown(cert, entry);
                }
            }
            // A certificate that cannot be read may need any CA.
            if (!shelf.inventory().unreadable().contains(ObjectClass.CERTIFICATE)) {
                entry.chain().stream().skip(1).forEach(this::removeIssuer);
            }
        }
    }

    private void removeIssuer(Cert issuer) {
        if (isUnnamedCa(issuer) && claim(issuer)) {
            removeIfSpare(issuer);
        }
        if (!remaining.contains(issuer)) {
            removeEarlierIssues(issuer);
        }
    }

    /** Earlier certificates of the key count too, or one of them would come back as its leaf. */
    private List<Cert> ownCertificates(Entry entry) {
        List<TokenObject> parts = shelf.partsOf(entry);
        return entry.key()
                .map(key -> shelf.certificates().of(key).stream()
                        .filter(cert -> cert.object().filter(parts::contains).isPresent()))
                .orElseGet(() -> entry.certificate().stream())
                .toList();
    }

    /** A CA that was certified again has certificates that no chain shows, and that would otherwise stay for good. */
    private void removeEarlierIssues(Cert issuer) {
        for (Cert cert : List.copyOf(remaining)) {
            if (cert.canStandFor(issuer) && isUnnamedCa(cert) && claim(cert)) {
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
        List<Entry> owners = cert.object().map(shelf::ownersOf).orElse(List.of());
        return staying.stream()
                .filter(entry -> entry.certificate().equals(Optional.of(cert)) || owners.contains(entry))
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
        return cert.object().filter(entry.object()::sharesNameWith).isPresent();
    }

    private static boolean isUnnamedCa(Cert cert) {
        return cert.object().filter(TokenObject::isUnnamed).isPresent() && !cert.isMarkedTrusted();
    }
}

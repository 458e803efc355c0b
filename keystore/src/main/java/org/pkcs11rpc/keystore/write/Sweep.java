package org.pkcs11rpc.keystore.write;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.objects.TokenObject;

/** Works out which objects can go when entries are removed or renewed, and leaves all that another entry uses. */
final class Sweep {
    private final Shelf shelf;
    private final List<Entry> leaving;
    private final List<Entry> staying;
    private final List<Cert> arriving;
    private final List<Cert> remaining;
    private final List<TokenObject> removals = new ArrayList<>();
    private final List<Cert> demoted = new ArrayList<>();

    /** {@code arriving} are the certificates that the changed entry will have: those to be made, and those that are reused. */
    Sweep(Shelf shelf, List<Entry> leaving, List<Cert> arriving) {
        this.shelf = shelf;
        this.leaving = leaving;
        this.staying = shelf.entries().stream()
                .filter(entry -> !leaving.contains(entry))
                .toList();
        this.arriving = arriving;
        this.remaining = new ArrayList<>(arriving);
        shelf.certificates().all().stream()
                .filter(cert -> cert.object().isPresent() && !arriving.contains(cert))
                .forEach(remaining::add);
    }

    /** Removes the keys, and the public keys that no other entry has. */
    Sweep keys() {
        for (Entry entry : leaving) {
            entry.key().ifPresent(key -> removals.add(key.object()));
            List<TokenObject> publicKeys = shelf.publicKeysOf(entry);
            List<Entry> sharers = staying.stream()
                    .filter(other ->
                            !publicKeys.isEmpty() && shelf.publicKeysOf(other).equals(publicKeys))
                    .toList();
            for (TokenObject publicKey : publicKeys) {
                boolean spare = publicKeys.size() > 1
                        && publicKey.sharesIdWith(entry.object())
                        && sharers.stream().noneMatch(other -> publicKey.sharesIdWith(other.object()));
                if ((sharers.isEmpty() || spare) && !removals.contains(publicKey)) {
                    removals.add(publicKey);
                }
            }
        }
        return this;
    }

    /** Removes the entries' own certificates, and then their CAs, from the leaf up, as far as nothing else hangs on them. */
    Sweep certificates() {
        for (Entry entry : leaving) {
            ownCertificates(entry).forEach(cert -> remove(cert, true));
            if (entry.key().isPresent()) {
                entry.chain().stream().skip(1).forEach(cert -> remove(cert, false));
            }
        }
        return this;
    }

    List<TokenObject> removals() {
        return removals;
    }

    /** Trusted certificates that go, but of which a chain needs a plain copy. */
    List<Cert> demoted() {
        return demoted;
    }

    private List<Cert> ownCertificates(Entry entry) {
        Set<Cert> own = new LinkedHashSet<>(entry.certificate().stream().toList());
        for (Cert cert : entry.key().map(shelf.certificates()::of).orElse(List.of())) {
            if (cert.object()
                    .filter(object -> object.sharesLabelWith(entry.object()) || object.sharesIdWith(entry.object()))
                    .isPresent()) {
                own.add(cert);
            }
        }
        return List.copyOf(own);
    }

    private void remove(Cert cert, boolean own) {
        if (!remaining.contains(cert) || arriving.contains(cert) || (!own && cert.isMarkedTrusted())) {
            return;
        }
        TokenObject object = cert.object().orElseThrow();
        if (staying.stream().anyMatch(entry -> entry.object().equals(object))) {
            return;
        }
        boolean isLeaf = staying.stream().anyMatch(entry -> entry.certificate().equals(Optional.of(cert)));
        boolean needed = isLeaf || isOnlyIssuerOfSome(cert);
        if (needed && !cert.isMarkedTrusted()) {
            return;
        }
        if (needed) {
            demoted.add(cert);
        } else {
            remaining.remove(cert);
        }
        removals.add(object);
    }

    private boolean isOnlyIssuerOfSome(Cert issuer) {
        return remaining.stream().noneMatch(other -> !other.equals(issuer) && other.canStandFor(issuer))
                && remaining.stream().anyMatch(other -> !other.equals(issuer) && issuer.issued(other));
    }
}

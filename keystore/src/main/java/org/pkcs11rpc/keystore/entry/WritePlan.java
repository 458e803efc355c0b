package org.pkcs11rpc.keystore.entry;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.objects.TokenObject;

/**
 * All that one write does. Its methods give the steps in the order that keeps an entry whole wherever the write is cut.
 *
 * @param key the new key, if the write stores one
 * @param oldKeys the keys that go
 * @param oldParts the public keys and certificates that go, each certificate before its issuer
 * @param handOver what the old certificates become that other entries still need
 */
record WritePlan(
        CertificatePlan certificates,
        Optional<Addition> publicKey,
        Optional<Addition> key,
        List<TokenObject> oldKeys,
        List<TokenObject> oldParts,
        CertificatePlan handOver) {
    /** The key comes last, so that an entry never appears without its chain. */
    List<Addition> additions() {
        return join(
                handOver.then(certificates).additions(),
                Stream.concat(publicKey.stream(), key.stream()).toList());
    }

    /** The keys go first, so that an entry never remains without its chain. */
    List<TokenObject> removals() {
        return join(oldKeys, oldParts);
    }

    /** They follow the removals. A hand-over comes first, since it frees a label that a new certificate may take. */
    List<CertificatePlan.Amendment> amendments() {
        return handOver.then(certificates).amendments();
    }

    static <T> List<T> join(List<T> first, List<T> second) {
        return Stream.concat(first.stream(), second.stream()).toList();
    }
}

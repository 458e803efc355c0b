package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.Optional;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * All that is known of one private or secret key, which is enough to find it again on any connection.
 *
 * @param publicKey shown by the key, proven by a probe, or presumed from the objects beside it
 * @param name what its handles are remembered under
 */
public record KeyFacts(TokenObject object, KeyShape shape, Optional<PublicKey> publicKey, Bytes name) {
    public static KeyFacts of(TokenObject key, KeyShape shape, Optional<PublicKey> publicKey) {
        Bytes mark = publicKey
                .map(PublicKeys::value)
                .orElse(
                        key.evidence().isNone()
                                ? key.uniqueId().orElse(Bytes.EMPTY)
                                : key.evidence().mark());
        return new KeyFacts(
                key, shape, publicKey, Evidence.sha256(Bytes.utf8(key.type().name()), key.label(), key.id(), mark));
    }

    /** For one of several keys that look alike and gave no evidence. They may differ, so the handle counts too. */
    KeyFacts asTwin() {
        return new KeyFacts(
                object,
                shape,
                publicKey,
                Evidence.sha256(name, Bytes.utf8(object.handle().toString())));
    }

    /** With the public key as a certificate has it, which may restrict it to PSS. */
    public KeyFacts as(PublicKey certified) {
        return new KeyFacts(object, shape, Optional.of(certified), name);
    }

    /** Whether a probe or a signature could show that some key is this one. */
    public boolean isComparable() {
        return publicKey.isPresent() || !object.evidence().isNone();
    }

    /** Whether this private key may belong to that public key: it does, or nothing can be told. */
    public boolean mayBelongTo(PublicKey other) {
        if (publicKey.isPresent()) {
            return PublicKeys.value(publicKey.get()).equals(PublicKeys.value(other));
        }
        return object.evidence().isNone()
                ? PublicKeys.shapeOf(other).equals(Optional.of(shape))
                : object.evidence().proves(other);
    }

    /** Whether evidence that some key gave shows it to be this one. */
    public boolean isProvenBy(Evidence evidence) {
        return !evidence.isNone()
                && (object.evidence().equals(evidence)
                        || publicKey.filter(evidence::proves).isPresent());
    }

    /** Whether another sighting is of this key: by evidence, else by the token's unique ids, and else if all the hints agree. */
    public boolean isSameKeyAs(KeyFacts other) {
        TokenObject theirs = other.object;
        if (object.type() != theirs.type()) {
            return false;
        } else if (isComparable() && !theirs.evidence().isNone()) {
            return isProvenBy(theirs.evidence());
        } else if (hasUniqueIdOf(theirs)) {
            return true;
        }
        // A public key outweighs different unique ids, since the first signature is checked against it.
        boolean idsDiffer = object.uniqueId().isPresent() && theirs.uniqueId().isPresent();
        return object.looksLike(theirs) && publicKey.map(other::mayBelongTo).orElse(!idsDiffer);
    }

    public boolean hasUniqueIdOf(TokenObject other) {
        return object.uniqueId().isPresent() && object.uniqueId().equals(other.uniqueId());
    }
}

package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.Optional;
import org.pkcs11rpc.keystore.keytype.Fingerprint;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * What is known of one private or secret key, which is enough to find it again on any connection.
 *
 * @param publicKey shown by the key, proven by a probe, or presumed from the objects beside it
 * @param name the key of its entries in a {@link HandleCache}
 */
public record KeyIdentity(TokenObject object, KeyType keyType, Optional<PublicKey> publicKey, Bytes name) {
    public static KeyIdentity of(TokenObject key, KeyType keyType, Optional<PublicKey> publicKey) {
        Bytes value = publicKey
                .map(PublicKeys::value)
                .orElse(
                        key.fingerprint().isNone()
                                ? key.uniqueId().orElse(Bytes.EMPTY)
                                : key.fingerprint().value());
        return new KeyIdentity(
                key,
                keyType,
                publicKey,
                Fingerprint.sha256(Bytes.utf8(key.type().name()), key.label(), key.id(), value));
    }

    /** For keys that share a label and an id and have no fingerprint. They may differ, so each is cached separately. */
    KeyIdentity withHandleInName() {
        return new KeyIdentity(
                object,
                keyType,
                publicKey,
                Fingerprint.sha256(name, Bytes.utf8(object.handle().toString())));
    }

    /** With the public key as a certificate has it, which may restrict it to PSS. */
    public KeyIdentity as(PublicKey certified) {
        return new KeyIdentity(object, keyType, Optional.of(certified), name);
    }

    /** The same key after its label has changed. */
    KeyIdentity relabelled(Bytes label) {
        TokenObject changed = TokenObject.of(
                object.handle(), object.type(), object.attributes().with(AttributeType.LABEL, label));
        return new KeyIdentity(changed.with(object.fingerprint(), object.publicKey()), keyType, publicKey, name);
    }

    /** Whether a probe or a signature could show that some key is this one. */
    public boolean isComparable() {
        return publicKey.isPresent() || !object.fingerprint().isNone();
    }

    /** False only if this private key is known not to belong to that public key. */
    public boolean mayBelongTo(PublicKey other) {
        if (publicKey.isPresent()) {
            return PublicKeys.value(publicKey.get()).equals(PublicKeys.value(other));
        }
        return object.fingerprint().isNone()
                ? KeyTypes.of(other).equals(Optional.of(keyType))
                : object.fingerprint().proves(other);
    }

    /** Whether a key with this fingerprint is certainly this key. */
    public boolean isProvenBy(Fingerprint fingerprint) {
        return !fingerprint.isNone()
                && (object.fingerprint().equals(fingerprint)
                        || publicKey.filter(fingerprint::proves).isPresent());
    }

    /**
     * Whether both are the same key. Fingerprints decide if there are any, then {@code CKA_UNIQUE_ID}, and last the
     * label, the id and the presumed public key.
     */
    public boolean isSameKeyAs(KeyIdentity other) {
        TokenObject theirs = other.object;
        if (object.type() != theirs.type()) {
            return false;
        } else if (isComparable() && !theirs.fingerprint().isNone()) {
            return isProvenBy(theirs.fingerprint());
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

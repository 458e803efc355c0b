package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.Optional;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * All that is known of one private or secret key, which is enough to find it again on any connection.
 *
 * @param name what its handles are remembered under
 */
public record KeyFacts(TokenObject object, KeyShape shape, Optional<PublicKey> publicKey, Bytes name) {
    public static KeyFacts of(TokenObject key, KeyShape shape, Optional<PublicKey> publicKey) {
        return new KeyFacts(key, shape, publicKey, nameOf(key));
    }

    /** Keys with no evidence may look alike and differ, so for them the handle counts too. */
    public static Bytes nameOf(TokenObject key) {
        Bytes mark = key.evidence().isNone()
                ? Bytes.utf8(key.handle().toString())
                : key.evidence().mark();
        return Evidence.sha256(Bytes.utf8(key.type().name()), key.label(), key.id(), mark);
    }

    /** With the public key as a certificate has it, which may restrict it to PSS. */
    public KeyFacts as(PublicKey certified) {
        return new KeyFacts(object, shape, Optional.of(certified), name);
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

    /** Whether another sighting is of this key. Without evidence, all the hints must agree. */
    public boolean isSameKeyAs(KeyFacts other) {
        Evidence theirs = other.object.evidence();
        if (object.type() != other.object.type()) {
            return false;
        } else if (object.evidence().isNone()) {
            return object.label().equals(other.object.label())
                    && object.id().equals(other.object.id())
                    && shape.equals(other.shape)
                    && publicKey.map(other::mayBelongTo).orElse(true);
        }
        return object.evidence().equals(theirs)
                || publicKey.filter(theirs::proves).isPresent();
    }
}

package org.pkcs11rpc.provider.engine;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.KeyTypes;

/** Checks on the keys that applications pass to engines. */
public final class KeyChecks {
    private KeyChecks() {}

    public static <K extends Key> K requireKey(@Nullable K key) throws InvalidKeyException {
        if (key == null) {
            throw new InvalidKeyException("The key is null");
        }
        return key;
    }

    /** Throws the reason that {@code RemoteKey.whyUnsupported} returned, if there is one. */
    public static void requireSupported(Optional<String> whyUnsupported) throws InvalidKeyException {
        if (whyUnsupported.isPresent()) {
            throw new InvalidKeyException(whyUnsupported.get());
        }
    }

    /**
     * Validates an untrusted public key and returns its key type. An EC point must be on its curve, and an XDH or EdDSA
     * key must have the right length.
     */
    public static KeyType validatePublic(Key key) throws InvalidKeyException {
        if (!(key instanceof PublicKey publicKey)) {
            throw new InvalidKeyException("This " + key.getAlgorithm() + " key is not a public key");
        }
        try {
            KeyPairType keyType = KeyTypes.of(publicKey)
                    .orElseThrow(() -> new InvalidKeyException("This " + key.getAlgorithm()
                            + " public key is not RSA, EC on a named prime curve, EdDSA, XDH, DH or ML-DSA"));
            keyType.validate(publicKey);
            return keyType;
        } catch (IllegalArgumentException | IllegalStateException malformed) {
            throw new InvalidKeyException(
                    "This " + key.getAlgorithm() + " public key is not valid: " + malformed.getMessage(), malformed);
        }
    }
}

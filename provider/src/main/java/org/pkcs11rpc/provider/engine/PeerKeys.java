package org.pkcs11rpc.provider.engine;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.KeyTypes;

/** Reads the public keys that applications give to engines, and which may have come from anyone. */
public final class PeerKeys {
    private PeerKeys() {}

    /** The key's shape. A point must be on its curve, and a Montgomery or Edwards key of the right length. */
    public static KeyType of(@Nullable Key key) throws InvalidKeyException {
        if (!(key instanceof PublicKey publicKey)) {
            throw new InvalidKeyException(
                    key == null ? "The key is null" : "This " + key.getAlgorithm() + " key is not a public key");
        }
        try {
            KeyPairType keyType = KeyTypes.of(publicKey)
                    .orElseThrow(() -> new InvalidKeyException("This " + key.getAlgorithm()
                            + " public key is not RSA, EC on a named prime curve, EdDSA, XDH or DH"));
            keyType.validate(publicKey);
            return keyType;
        } catch (IllegalArgumentException | IllegalStateException malformed) {
            throw new InvalidKeyException(
                    "This " + key.getAlgorithm() + " public key is not valid: " + malformed.getMessage(), malformed);
        }
    }
}

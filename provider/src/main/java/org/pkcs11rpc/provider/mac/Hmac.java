package org.pkcs11rpc.provider.mac;

import java.security.InvalidKeyException;
import java.security.Key;
import java.util.Arrays;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.rpc.types.MechanismType;

/** HMAC, as in RFC 2104. */
final class Hmac extends MacEngine {
    private final Hash hash;

    Hmac(EngineContext context, MechanismType type, Hash hash) {
        super(context, type, hash.bytes());
        this.hash = hash;
    }

    @Override
    void check(SecretKeyType keyType) throws InvalidKeyException {
        if (keyType.isAes()) {
            throw new InvalidKeyException("HMAC needs an HMAC or generic secret key. With this AES key, use AESCMAC");
        }
    }

    /**
     * Hashes a long key and pads a short one with zeros, as HMAC itself does, so the MAC is unchanged. SoftHSM refuses
     * a key that is shorter than the digest.
     */
    @Override
    Key importable(SecretKey key) throws InvalidKeyException {
        byte[] given = key.getEncoded();
        if (given == null) {
            throw new InvalidKeyException(
                    "This " + key.getAlgorithm() + " key is not on the token, and has no encoding");
        }
        byte[] value = given.length > hash.blockBytes()
                ? hash.newMessageDigest().digest(given)
                : Arrays.copyOf(given, Math.max(given.length, hash.bytes()));
        try {
            return new SecretKeySpec(value, SecretKeyType.GENERIC);
        } finally {
            Arrays.fill(given, (byte) 0);
            Arrays.fill(value, (byte) 0);
        }
    }
}

package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import javax.crypto.SecretKey;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/**
 * Another provider's private or secret key, as the attributes that import it. Closing it wipes the attributes.
 *
 * @param values the class, the type and the key material
 */
public record SoftwareKey(KeyType keyType, Optional<PublicKey> publicKey, Template values) implements AutoCloseable {
    /** Takes an AES or HMAC key with a raw encoding, or a private key of a supported type with a PKCS#8 one. */
    public static SoftwareKey of(Key key) throws InvalidKeyException {
        byte[] encoded = key instanceof PublicKey ? null : key.getEncoded();
        if (encoded == null || encoded.length == 0) {
            throw new InvalidKeyException("This " + key.getAlgorithm()
                    + " key cannot be put on the token: it must be a private or secret key that reveals its encoding");
        }
        try {
            return key instanceof SecretKey ? secret(key.getAlgorithm(), encoded) : fromPkcs8(key, encoded);
        } catch (InvalidKeyException e) {
            throw e;
        } catch (GeneralSecurityException | IOException | RuntimeException e) {
            throw new InvalidKeyException("This " + key.getAlgorithm() + " key has no valid PKCS#8 encoding", e);
        } finally {
            Arrays.fill(encoded, (byte) 0);
        }
    }

    private static SoftwareKey secret(String algorithm, byte[] value) throws InvalidKeyException {
        SecretKeyType keyType = new SecretKeyType(algorithm, value.length);
        if (!keyType.isSupported()) {
            throw unsupported(algorithm);
        }
        if (keyType.isAes() && !Set.of(16, 24, 32).contains(value.length)) {
            throw new InvalidKeyException("This AES key has " + value.length + " bytes; it must have 16, 24 or 32");
        }
        return new SoftwareKey(
                keyType, Optional.empty(), Templates.typed(keyType).with(AttributeType.VALUE, Bytes.of(value)));
    }

    private static SoftwareKey fromPkcs8(Key key, byte[] encoded) throws GeneralSecurityException, IOException {
        PrivateKeyInfo info = PrivateKeyInfo.getInstance(encoded);
        for (KeyTypes.Recognizer row : KeyTypes.ROWS) {
            Optional<SoftwareKey> found = row.ofPrivateKey(key, info);
            if (found.isPresent()) {
                return found.get();
            }
        }
        throw unsupported(key.getAlgorithm());
    }

    static SoftwareKey of(KeyPairType type, byte[] publicValue, Template material) throws GeneralSecurityException {
        return new SoftwareKey(
                type,
                Optional.of(type.publicKey(publicValue)),
                Templates.typed(type).with(type.domain()).with(material));
    }

    static InvalidKeyException unsupported(String algorithm) {
        return new InvalidKeyException("A key of the type " + algorithm
                + " cannot be put on the token. Use RSA, EC, EdDSA, XDH, DH, ML-DSA, AES or HMAC");
    }

    @Override
    public void close() {
        for (AttributeType<?> type : values.types()) {
            if (values.get(type).orElse(null) instanceof Bytes bytes) {
                bytes.wipe();
            }
        }
    }
}

package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.NoSuchAlgorithmException;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.Optional;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.SecretKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.key.MechanismRefusedException;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;

/**
 * Unwraps a key onto the token. If the token cannot unwrap in this mode, the key is decrypted, imported, and wiped from
 * the JVM. A public key is only decrypted.
 *
 * @param type {@code Cipher.PUBLIC_KEY}, {@code PRIVATE_KEY} or {@code SECRET_KEY}
 */
record Unwrapping(KeyedCipher cipher, String algorithm, int type) {

    static Unwrapping of(KeyedCipher cipher, String algorithm, int type) throws NoSuchAlgorithmException {
        if (type == Cipher.PUBLIC_KEY) {
            return new Unwrapping(cipher, algorithm, type);
        }
        Optional<String> known = type == Cipher.SECRET_KEY
                ? secretAlgorithm(algorithm)
                : KeyTypes.named(algorithm).map(KeyType::algorithm);
        return new Unwrapping(
                cipher,
                known.orElseThrow(() -> new NoSuchAlgorithmException("A key of the type " + algorithm
                        + " cannot be put on the token. Use AES, HMAC, RSA, EC, EdDSA, XDH or DH")),
                type);
    }

    /** Every bad wrapped key is reported from the same line, so that the stack trace does not reveal the cause. */
    Key unwrap(byte[] wrapped) throws InvalidKeyException, NoSuchAlgorithmException {
        return attempt(wrapped)
                .orElseThrow(
                        () -> new InvalidKeyException(
                                "Unwrapping failed: the wrapped key is damaged, for another key, or not of a type that the token unwraps"));
    }

    private Optional<Key> attempt(byte[] wrapped) throws InvalidKeyException, NoSuchAlgorithmException {
        try {
            Optional<Key> key = type == Cipher.PUBLIC_KEY ? Optional.empty() : unwrapOnToken(wrapped);
            return key.isPresent() ? key : decryptAndImport(cipher.operation(), wrapped);
        } catch (MechanismRefusedException e) {
            throw new InvalidKeyException("The key was not unwrapped. " + e.getMessage(), e);
        } catch (IOException e) {
            if (CipherErrors.isBadCiphertext(e)) {
                return Optional.empty();
            }
            throw CipherErrors.unchecked("Unwrapping", e);
        }
    }

    /** Empty if the token cannot unwrap in this mode. */
    private Optional<Key> unwrapOnToken(byte[] wrapped) throws IOException {
        try {
            return Optional.of(cipher.tokenWrap().unwrap(wrapped, algorithm, type == Cipher.SECRET_KEY));
        } catch (InvalidKeyException | MechanismRefusedException unsupported) {
            return Optional.empty();
        }
    }

    /** Empty if the wrapped key is bad. */
    private Optional<Key> decryptAndImport(CipherOperation decryption, byte[] wrapped)
            throws IOException, NoSuchAlgorithmException {
        byte[] encoded = {};
        try {
            encoded = decryption.finish(ByteBuffer.wrap(wrapped));
            return encoded.length == 0 ? Optional.empty() : Optional.of(keyOf(encoded));
        } catch (BadPaddingException | IllegalBlockSizeException | InvalidKeySpecException | InvalidKeyException bad) {
            return Optional.empty();
        } finally {
            Arrays.fill(encoded, (byte) 0);
            decryption.discard();
        }
    }

    private Key keyOf(byte[] encoded)
            throws IOException, NoSuchAlgorithmException, InvalidKeySpecException, InvalidKeyException {
        if (type == Cipher.PUBLIC_KEY) {
            return KeyFactory.getInstance(algorithm).generatePublic(new X509EncodedKeySpec(encoded));
        }
        Key software = type == Cipher.SECRET_KEY
                ? new WipeableSecret(algorithm, encoded)
                : KeyFactory.getInstance(algorithm).generatePrivate(new PKCS8EncodedKeySpec(encoded));
        return cipher.creator().importKey(software, TokenKeySpec.defaults());
    }

    private static Optional<String> secretAlgorithm(String name) {
        SecretKeyType keyType = new SecretKeyType(name, 0);
        return keyType.isSupported() ? Optional.of(keyType.isAes() ? SecretKeyType.AES : name) : Optional.empty();
    }

    /** Shares the caller's array. A {@code SecretKeySpec} would keep a copy that cannot be wiped. */
    private static final class WipeableSecret implements SecretKey {
        private static final long serialVersionUID = 1L;

        private final String algorithm;
        private final transient byte[] value;

        WipeableSecret(String algorithm, byte[] value) {
            this.algorithm = algorithm;
            this.value = value;
        }

        @Override
        public String getAlgorithm() {
            return algorithm;
        }

        @Override
        public String getFormat() {
            return "RAW";
        }

        @Override
        public byte[] getEncoded() {
            return value.clone();
        }
    }
}

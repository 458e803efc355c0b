package org.pkcs11rpc.provider.signature;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.List;
import org.bouncycastle.crypto.CryptoException;
import org.bouncycastle.crypto.signers.MLDSASigner;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/**
 * Pure ML-DSA with no context. The token hashes the message, so a long one is streamed to it.
 *
 * @param required the only parameter set to accept, or null for all
 */
record MlDsa(@Nullable MlDsaKeyType required) implements SignatureScheme {
    @Override
    public void check(Key key, KeyType keyType) throws InvalidKeyException {
        if (!(keyType instanceof MlDsaKeyType type && (required == null || required == type))) {
            throw new InvalidKeyException("This signature needs an " + (required == null ? "ML-DSA" : required)
                    + " key, and this one is " + keyType.describe());
        }
    }

    @Override
    public MessageSink sink(KeyType keyType) {
        return new MessageSink.Refusing("An ML-DSA message cannot be hashed without the public key");
    }

    @Override
    public MessageSink verifyingSink(PublicKey key, KeyType keyType) {
        return new Representative(verifier(key, keyType));
    }

    @Override
    public List<SigningMethod> methods(KeyType keyType) {
        return List.of(SigningMethod.hashAndSign(Mechanism.of(MechanismType.ML_DSA)));
    }

    @Override
    public byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException {
        checkLength("The token's answer", keyType, fromToken);
        return fromToken;
    }

    @Override
    public boolean verify(PublicKey key, KeyType keyType, byte[] mu, byte[] signature) throws SignatureException {
        checkLength("This one", keyType, signature);
        return verifier(key, keyType).verifyMuSignature(mu, signature);
    }

    @Override
    public SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (parameters != null) {
            throw new InvalidAlgorithmParameterException(
                    "ML-DSA takes no parameters, since p11-kit cannot carry a context to a token");
        }
        return this;
    }

    private static MLDSASigner verifier(PublicKey key, KeyType keyType) {
        return ((MlDsaKeyType) keyType).newVerifier(PublicKeys.value(key).toArray());
    }

    private static void checkLength(String what, KeyType keyType, byte[] signature) throws SignatureException {
        int bytes = ((MlDsaKeyType) keyType).signatureBytes();
        if (signature.length != bytes) {
            throw new SignatureException(
                    "An " + keyType + " signature has " + bytes + " bytes. " + what + " has " + signature.length);
        }
    }

    /** Returns the hash of the public key and the message, which FIPS 204 calls mu. */
    private record Representative(MLDSASigner hasher) implements MessageSink {
        @Override
        public void update(byte[] input, int offset, int length) {
            hasher.update(input, offset, length);
        }

        @Override
        public byte[] finish() throws SignatureException {
            try {
                return hasher.generateMu();
            } catch (CryptoException e) {
                throw new SignatureException(e.getMessage(), e);
            } finally {
                hasher.reset();
            }
        }
    }
}

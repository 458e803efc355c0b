package org.pkcs11rpc.provider.signature;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;

/**
 * Another provider's work. Without a key, as for an early {@code setParameter}, the JCA settles on the first provider that
 * has the algorithm. If that is us and the key turns out to be a software key, this gives it to the provider that would
 * have had it.
 */
record DelegatedSignature(Signature delegate) implements SignatureOperation {
    private interface Init {
        void of(Signature delegate) throws InvalidKeyException;
    }

    static DelegatedSignature signing(
            String algorithm,
            PrivateKey key,
            @Nullable SecureRandom random,
            @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        return start(algorithm, delegate -> delegate.initSign(key, random), parameters);
    }

    static DelegatedSignature verifying(String algorithm, PublicKey key, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        return start(algorithm, delegate -> delegate.initVerify(key), parameters);
    }

    /** The key comes before the parameters, since the JCA then chooses by it, and so passes over us. */
    private static DelegatedSignature start(String algorithm, Init init, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        try {
            Signature delegate = Signature.getInstance(algorithm);
            init.of(delegate);
            if (parameters != null) {
                delegate.setParameter(parameters);
            }
            return new DelegatedSignature(delegate);
        } catch (NoSuchAlgorithmException | InvalidAlgorithmParameterException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    @Override
    public void update(byte[] input, int offset, int length) throws SignatureException {
        delegate.update(input, offset, length);
    }

    @Override
    public byte[] sign() throws SignatureException {
        return delegate.sign();
    }

    @Override
    public boolean verify(byte[] signature) throws SignatureException {
        return delegate.verify(signature);
    }
}

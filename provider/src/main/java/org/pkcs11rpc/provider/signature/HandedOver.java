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
record HandedOver(Signature rival) implements Operation {
    private interface Init {
        void of(Signature rival) throws InvalidKeyException;
    }

    static HandedOver signing(
            String algorithm,
            PrivateKey key,
            @Nullable SecureRandom random,
            @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        return start(algorithm, rival -> rival.initSign(key, random), parameters);
    }

    static HandedOver verifying(String algorithm, PublicKey key, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        return start(algorithm, rival -> rival.initVerify(key), parameters);
    }

    /** The key comes before the parameters, since the JCA then chooses by it, and so passes over us. */
    private static HandedOver start(String algorithm, Init init, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException {
        try {
            Signature rival = Signature.getInstance(algorithm);
            init.of(rival);
            if (parameters != null) {
                rival.setParameter(parameters);
            }
            return new HandedOver(rival);
        } catch (NoSuchAlgorithmException | InvalidAlgorithmParameterException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    @Override
    public void update(byte[] input, int offset, int length) throws SignatureException {
        rival.update(input, offset, length);
    }

    @Override
    public byte[] sign() throws SignatureException {
        return rival.sign();
    }

    @Override
    public boolean verify(byte[] signature) throws SignatureException {
        return rival.verify(signature);
    }
}

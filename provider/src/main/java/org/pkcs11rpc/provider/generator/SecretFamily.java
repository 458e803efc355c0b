package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import org.pkcs11rpc.keystore.material.KeyShape;

/** AES keys, or generic secrets under the name of the MAC that they are for. */
record SecretFamily(String algorithm, int defaultBits) implements KeyFamily {
    private static final int MIN_BITS = 40;
    private static final int MAX_BITS = 65536;

    @Override
    public KeyShape.Secret byDefault() {
        return new KeyShape.Secret(algorithm, defaultBits / 8);
    }

    @Override
    public KeyShape ofSize(int bits) throws InvalidAlgorithmParameterException {
        boolean aes = byDefault().isAes();
        if (aes ? bits != 128 && bits != 192 && bits != 256 : bits < MIN_BITS || bits > MAX_BITS) {
            throw new InvalidAlgorithmParameterException("The " + algorithm + " key size is " + bits
                    + " bits; it must be " + (aes ? "128, 192 or 256" : MIN_BITS + " to " + MAX_BITS));
        }
        return new KeyShape.Secret(algorithm, (bits + 7) / 8);
    }

    @Override
    public KeyShape ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        throw KeyFamily.wrongType(parameters, "a size, or a TokenKeySpec of a size");
    }

    /** A token does not tell one generic secret from another, so a key for one MAC counts as a key for all. */
    @Override
    public boolean includes(KeyShape shape) {
        return shape instanceof KeyShape.Secret secret
                && secret.isSupported()
                && secret.isAes() == byDefault().isAes();
    }
}

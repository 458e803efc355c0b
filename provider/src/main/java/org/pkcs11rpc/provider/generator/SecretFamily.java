package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;

/** AES keys, or generic secret keys, which may be named after the HMAC that they are for. */
record SecretFamily(String algorithm, int defaultBits) implements KeyFamily {
    private static final int MIN_BITS = 40;
    private static final int MAX_BITS = 65536;

    @Override
    public SecretKeyType defaultType() {
        return new SecretKeyType(algorithm, defaultBits / 8);
    }

    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        boolean aes = defaultType().isAes();
        if (aes ? bits != 128 && bits != 192 && bits != 256 : bits < MIN_BITS || bits > MAX_BITS) {
            throw new InvalidAlgorithmParameterException("The " + algorithm + " key size is " + bits
                    + " bits; it must be " + (aes ? "128, 192 or 256" : MIN_BITS + " to " + MAX_BITS));
        }
        return new SecretKeyType(algorithm, (bits + 7) / 8);
    }

    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        throw KeyFamily.wrongType(parameters, "a size, or a TokenKeySpec of a size");
    }

    /** A token does not distinguish generic secret keys, so a key for one HMAC is accepted for all of them. */
    @Override
    public boolean includes(KeyType keyType) {
        return keyType instanceof SecretKeyType secret
                && secret.isSupported()
                && secret.isAes() == defaultType().isAes();
    }
}

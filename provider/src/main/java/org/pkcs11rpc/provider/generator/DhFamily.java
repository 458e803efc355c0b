package org.pkcs11rpc.provider.generator;

import java.math.BigInteger;
import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.spec.DHParameterSpec;
import org.bouncycastle.crypto.agreement.DHStandardGroups;
import org.bouncycastle.crypto.params.DHParameters;
import org.pkcs11rpc.keystore.keytype.DhKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;

/** Diffie-Hellman keys. A key size selects the RFC 7919 group of that size. */
final class DhFamily implements KeyFamily {
    private static final int MIN_BITS = 512;
    private static final int MAX_BITS = 8192;

    @Override
    public KeyType defaultType() {
        return keyTypeOf(DHStandardGroups.rfc7919_ffdhe3072);
    }

    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        return keyTypeOf(
                switch (bits) {
                    case 2048 -> DHStandardGroups.rfc7919_ffdhe2048;
                    case 3072 -> DHStandardGroups.rfc7919_ffdhe3072;
                    case 4096 -> DHStandardGroups.rfc7919_ffdhe4096;
                    case 6144 -> DHStandardGroups.rfc7919_ffdhe6144;
                    case 8192 -> DHStandardGroups.rfc7919_ffdhe8192;
                    default ->
                        throw new InvalidAlgorithmParameterException("The DH key size is " + bits
                                + " bits; it must be 2048, 3072, 4096, 6144 or 8192, or give a DHParameterSpec");
                });
    }

    /** The length of the private value is left to the token. */
    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (!(parameters instanceof DHParameterSpec group)) {
            throw KeyFamily.wrongType(parameters, "a DHParameterSpec");
        }
        BigInteger prime = group.getP();
        BigInteger base = group.getG();
        if (prime.bitLength() < MIN_BITS || prime.bitLength() > MAX_BITS) {
            throw new InvalidAlgorithmParameterException(
                    "The prime has " + prime.bitLength() + " bits; it must have " + MIN_BITS + " to " + MAX_BITS);
        }
        if (base.compareTo(BigInteger.ONE) <= 0 || base.compareTo(prime.subtract(BigInteger.ONE)) >= 0) {
            throw new InvalidAlgorithmParameterException("The base must lie between 1 and the prime less 1");
        }
        return new DhKeyType(prime, base);
    }

    private static KeyType keyTypeOf(DHParameters group) {
        return new DhKeyType(group.getP(), group.getG());
    }
}

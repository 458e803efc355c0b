package org.pkcs11rpc.provider.generator;

import java.math.BigInteger;
import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.RSAKeyGenParameterSpec;
import java.util.Objects;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;

/** RSA keys. The JDK's limits apply, because the JDK creates the public key object. */
final class RsaFamily implements KeyFamily {
    private static final int MIN_BITS = 512;
    private static final int MAX_BITS = 16384;
    private static final int MAX_EXPONENT_BITS = 64;

    @Override
    public KeyType defaultType() {
        return new RsaKeyType(3072, RSAKeyGenParameterSpec.F4);
    }

    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        return ofParameters(new RSAKeyGenParameterSpec(bits, RSAKeyGenParameterSpec.F4));
    }

    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (!(parameters instanceof RSAKeyGenParameterSpec rsa)) {
            throw KeyFamily.wrongType(parameters, "an RSAKeyGenParameterSpec");
        }
        if (rsa.getKeysize() < MIN_BITS || rsa.getKeysize() > MAX_BITS) {
            throw new InvalidAlgorithmParameterException(
                    "The RSA key size is " + rsa.getKeysize() + " bits; it must be " + MIN_BITS + " to " + MAX_BITS);
        }
        if (rsa.getKeyParams() != null) {
            throw new InvalidAlgorithmParameterException(
                    "A token key carries no PSS parameters. Give them to the Signature instead");
        }
        BigInteger exponent = Objects.requireNonNullElse(rsa.getPublicExponent(), RSAKeyGenParameterSpec.F4);
        if (exponent.compareTo(RSAKeyGenParameterSpec.F0) < 0
                || !exponent.testBit(0)
                || exponent.bitLength() > MAX_EXPONENT_BITS) {
            throw new InvalidAlgorithmParameterException(
                    "The public exponent must be odd, at least 3, and at most " + MAX_EXPONENT_BITS + " bits long");
        }
        return new RsaKeyType(rsa.getKeysize(), exponent);
    }
}

package org.pkcs11rpc.keystore.material;

import java.math.BigInteger;

/** The type and domain of a key: all that is needed to generate another like it. */
public sealed interface KeyShape permits KeyShape.Rsa, KeyShape.Dh, KeyShape.Secret, Curve, ModernCurve {
    /** The name that the JCA gives such keys. */
    String algorithm();

    /** An RSA key. */
    record Rsa(int bits, BigInteger exponent) implements KeyShape {
        @Override
        public String algorithm() {
            return "RSA";
        }

        /** The length of a signature or a ciphertext. */
        public int bytes() {
            return (bits + 7) / 8;
        }
    }

    /** A finite-field Diffie-Hellman key. */
    record Dh(BigInteger prime, BigInteger base) implements KeyShape {
        @Override
        public String algorithm() {
            return "DH";
        }

        /** The length of a shared secret. */
        public int bytes() {
            return (prime.bitLength() + 7) / 8;
        }
    }

    /**
     * A secret key. On the token, all but AES are made as generic secrets.
     *
     * @param bytes its length, or 0 where that is not known
     */
    record Secret(String algorithm, int bytes) implements KeyShape {
        public static final String AES = "AES";
        public static final String GENERIC = "Generic";

        public boolean isAes() {
            return algorithm.equalsIgnoreCase(AES);
        }

        /** Whether this is a key for current algorithms, which a DES or an RC4 key is not. */
        public boolean isSupported() {
            return isAes() || algorithm.matches("(?i)Generic.*|Hmac.*|Tls.*|RAW");
        }
    }
}

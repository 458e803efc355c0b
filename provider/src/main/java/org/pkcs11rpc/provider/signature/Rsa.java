package org.pkcs11rpc.provider.signature;

import java.math.BigInteger;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.interfaces.RSAPublicKey;
import org.bouncycastle.crypto.AsymmetricBlockCipher;
import org.bouncycastle.crypto.CipherParameters;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/** What the RSA schemes share. */
final class Rsa {
    static final Mechanism RAW = Mechanism.of(MechanismType.RSA_X_509);

    private Rsa() {}

    static RsaKeyType require(Key key, KeyType keyType) throws InvalidKeyException {
        if (keyType instanceof RsaKeyType rsa) {
            return rsa;
        }
        throw new InvalidKeyException("This signature needs an RSA key, and this one is " + key.getAlgorithm());
    }

    /** A number in as many bytes as the modulus has. Some tokens strip the zeros in front, and some demand them. */
    static byte[] fullLength(KeyType keyType, byte[] number) throws SignatureException {
        int bytes = ((RsaKeyType) keyType).bytes();
        if (number.length == bytes) {
            return number;
        }
        BigInteger value = new BigInteger(1, number);
        if (value.signum() == 0 || value.bitLength() > 8 * bytes) {
            throw new SignatureException(
                    "The token's answer, of " + number.length + " bytes, is not an RSA signature of " + bytes);
        }
        return BigIntegers.asUnsignedByteArray(bytes, value);
    }

    /** The key with which to verify this signature, whose length must be the modulus's. */
    static RSAKeyParameters verifier(PublicKey key, KeyType keyType, byte[] signature) throws SignatureException {
        int bytes = ((RsaKeyType) keyType).bytes();
        if (signature.length != bytes) {
            throw new SignatureException(
                    "A signature by this key has " + bytes + " bytes. This one has " + signature.length);
        }
        RSAPublicKey rsa = (RSAPublicKey) key;
        try {
            // The last argument skips a primality test of the modulus, which costs far more than the verification.
            return new RSAKeyParameters(false, rsa.getModulus(), rsa.getPublicExponent(), true);
        } catch (IllegalArgumentException e) {
            throw new SignatureException("This RSA public key is not valid: " + e.getMessage(), e);
        }
    }

    /** Stands in for the private key beneath one of Bouncy Castle's paddings, so that the padded block comes out. */
    record Unsigned(RsaKeyType keyType) implements AsymmetricBlockCipher {
        /** The paddings read only its size, and that it is private. */
        RSAKeyParameters key() {
            return new RSAKeyParameters(true, BigInteger.ONE.setBit(keyType.bits() - 1), BigInteger.ONE, true);
        }

        @Override
        public void init(boolean encrypts, CipherParameters parameters) {}

        @Override
        public int getInputBlockSize() {
            return keyType.bytes() - 1;
        }

        @Override
        public int getOutputBlockSize() {
            return keyType.bytes();
        }

        @Override
        public byte[] processBlock(byte[] block, int offset, int length) {
            return BigIntegers.asUnsignedByteArray(keyType.bytes(), new BigInteger(1, block, offset, length));
        }
    }
}

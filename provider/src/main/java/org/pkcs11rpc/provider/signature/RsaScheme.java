package org.pkcs11rpc.provider.signature;

import java.math.BigInteger;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.interfaces.RSAPublicKey;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;
import org.pkcs11rpc.provider.engine.RawRsa;

/** What the RSA signature schemes share. */
interface RsaScheme extends SignatureScheme {

    static RsaKeyType require(Key key, KeyType keyType) throws InvalidKeyException {
        if (keyType instanceof RsaKeyType rsa) {
            return rsa;
        }
        throw new InvalidKeyException("This signature needs an RSA key, and this one is " + key.getAlgorithm());
    }

    /** Restores the modulus length, because some tokens strip leading zeros. */
    @Override
    default byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException {
        int bytes = ((RsaKeyType) keyType).bytes();
        if (fromToken.length == bytes) {
            return fromToken;
        }
        BigInteger value = new BigInteger(1, fromToken);
        if (value.signum() == 0 || value.bitLength() > 8 * bytes) {
            throw new SignatureException(
                    "The token's answer, of " + fromToken.length + " bytes, is not an RSA signature of " + bytes);
        }
        return BigIntegers.asUnsignedByteArray(bytes, value);
    }

    /** Checks that the signature is as long as the modulus, and returns the key to verify it with. */
    static RSAKeyParameters verificationKey(PublicKey key, KeyType keyType, byte[] signature)
            throws SignatureException {
        int bytes = ((RsaKeyType) keyType).bytes();
        if (signature.length != bytes) {
            throw new SignatureException(
                    "A signature by this key has " + bytes + " bytes. This one has " + signature.length);
        }
        try {
            return RawRsa.publicKey((RSAPublicKey) key);
        } catch (IllegalArgumentException e) {
            throw new SignatureException("This RSA public key is not valid: " + e.getMessage(), e);
        }
    }

    /** Stands in for the token's private key. Bouncy Castle's paddings read only its size, and that it is private. */
    static RSAKeyParameters placeholderKey(RsaKeyType keyType) {
        return new RSAKeyParameters(true, BigInteger.ONE.setBit(keyType.bits() - 1), BigInteger.ONE, true);
    }
}

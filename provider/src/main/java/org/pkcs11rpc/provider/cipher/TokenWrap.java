package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/**
 * A mechanism with which the token wraps or unwraps keys itself, so that their values never reach the JVM.
 *
 * @param unitBytes what the length of a wrapped value must be a multiple of
 */
record TokenWrap(RemoteKey key, Mechanism mechanism, int unitBytes) {
    static TokenWrap of(RemoteKey key, Use use, Mechanism mechanism, int unitBytes) throws InvalidKeyException {
        MechanismFallback.require(key.whyUnsupported(use, mechanism));
        return new TokenWrap(key, mechanism, unitBytes);
    }

    /** A private key is DER, which knows its own length, so zeros after it do not make it another key. */
    byte[] wrap(RemoteKey other) throws IOException, IllegalBlockSizeException {
        if (other.keyType() instanceof SecretKeyType secret) {
            requireWholeUnits(secret.bytes() == 0 && secret.isAes() ? Mode.AES_BLOCK_BYTES : secret.bytes());
        } else if (unitBytes != 1) {
            throw new IllegalBlockSizeException("A private key needs a cipher with padding. Use AES/KWP/NoPadding");
        }
        return key.wrap(vetted(), other);
    }

    byte[] wrapBytes(byte[] value) throws IOException, IllegalBlockSizeException {
        requireWholeUnits(value.length);
        return key.wrapBytes(vetted(), value);
    }

    RemoteKey unwrap(byte[] wrapped, String algorithm, boolean secret) throws IOException {
        byte[] input = key.keyType() instanceof RsaKeyType rsa ? RsaPadding.widen(wrapped, rsa.bytes()) : wrapped;
        return secret
                ? key.unwrapSecretKey(vetted(), input, algorithm)
                : key.unwrapPrivateKey(vetted(), input, algorithm);
    }

    private Mechanism vetted() throws IOException {
        return WrapPadProbe.vetted(key, mechanism);
    }

    /** A token would fill the rest with zeros, and so wrap another key than the one that it was given. */
    private void requireWholeUnits(int bytes) throws IOException, IllegalBlockSizeException {
        int unit = WrapPadProbe.fillsWithZeros(key, mechanism) ? 8 : unitBytes;
        if (unit != 1 && (bytes == 0 || bytes % unit != 0)) {
            throw new IllegalBlockSizeException("With " + mechanism
                    + ", this token wraps rightly only a key that is known" + " to have a multiple of " + unit
                    + " bytes. Wrap it with another cipher, such as RSA with OAEP");
        }
    }
}

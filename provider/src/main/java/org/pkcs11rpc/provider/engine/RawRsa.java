package org.pkcs11rpc.provider.engine;

import java.security.interfaces.RSAPublicKey;
import java.util.Arrays;
import org.bouncycastle.crypto.AsymmetricBlockCipher;
import org.bouncycastle.crypto.CipherParameters;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/** RSA without padding, for signatures and ciphers that pad in the JVM. */
public final class RawRsa {
    public static final Mechanism MECHANISM = Mechanism.of(MechanismType.RSA_X_509);

    private RawRsa() {}

    /** The last argument skips Bouncy Castle's primality test, which costs far more than the RSA operation. */
    public static RSAKeyParameters publicKey(RSAPublicKey key) {
        return new RSAKeyParameters(false, key.getModulus(), key.getPublicExponent(), true);
    }

    /** Returns a copy of a big-endian number, with leading zeros added to make it at least {@code bytes} long. */
    public static byte[] leftPad(byte[] number, int bytes) {
        byte[] padded = new byte[Math.max(bytes, number.length)];
        System.arraycopy(number, 0, padded, padded.length - number.length, number.length);
        return padded;
    }

    /** Replaces the RSA engine under a Bouncy Castle padding, so that the padding is added or removed on its own. */
    public record Identity(int inputBlockBytes, int outputBlockBytes) implements AsymmetricBlockCipher {
        @Override
        public void init(boolean forEncryption, CipherParameters parameters) {}

        @Override
        public int getInputBlockSize() {
            return inputBlockBytes;
        }

        @Override
        public int getOutputBlockSize() {
            return outputBlockBytes;
        }

        @Override
        public byte[] processBlock(byte[] input, int offset, int length) {
            return Arrays.copyOfRange(input, offset, offset + length);
        }
    }
}

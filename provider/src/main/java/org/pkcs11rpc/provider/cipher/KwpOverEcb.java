package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Arrays;
import javax.crypto.IllegalBlockSizeException;
import org.bouncycastle.crypto.BlockCipher;
import org.bouncycastle.crypto.CipherParameters;
import org.bouncycastle.crypto.engines.RFC5649WrapEngine;
import org.bouncycastle.crypto.params.KeyParameter;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/**
 * Runs Bouncy Castle's RFC 5649 over the token's AES-ECB, for lengths that the token's own key wrap gets wrong. Each
 * block costs a round trip.
 */
record KwpOverEcb(RemoteKey key) implements BlockCipher {
    /** Enough for an RSA private key of 8192 bits. */
    private static final int MAX_BYTES = 8192;

    static byte[] encrypt(RemoteKey key, byte[] plaintext) throws IOException, IllegalBlockSizeException {
        if (plaintext.length > MAX_BYTES
                || key.whyUnsupported(Use.ENCRYPT, EcbMode.ECB).isPresent()) {
            throw new IllegalBlockSizeException("This token's KWP is right only for multiples of 8 bytes. Other lengths"
                    + " may have at most " + MAX_BYTES + " bytes, and need a key that may encrypt with CKM_AES_ECB");
        }
        RFC5649WrapEngine engine = new RFC5649WrapEngine(new KwpOverEcb(key));
        engine.init(true, new KeyParameter(new byte[0]));
        try {
            return engine.wrap(plaintext, 0, plaintext.length);
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
    }

    /** The key is on the token, and wrapping only ever encrypts. */
    @Override
    public void init(boolean forEncryption, CipherParameters unused) {}

    @Override
    public void reset() {}

    @Override
    public String getAlgorithmName() {
        return "AES";
    }

    @Override
    public int getBlockSize() {
        return Mode.AES_BLOCK_BYTES;
    }

    @Override
    public int processBlock(byte[] input, int inputOffset, byte[] output, int outputOffset) {
        byte[] block = Arrays.copyOfRange(input, inputOffset, inputOffset + getBlockSize());
        try {
            byte[] encrypted = CipherErrors.requireLength(key.encrypt(EcbMode.ECB, block), block.length);
            System.arraycopy(encrypted, 0, output, outputOffset, block.length);
            Arrays.fill(encrypted, (byte) 0);
            return block.length;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } finally {
            Arrays.fill(block, (byte) 0);
        }
    }
}

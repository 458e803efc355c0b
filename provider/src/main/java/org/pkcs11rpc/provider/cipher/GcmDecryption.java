package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import javax.crypto.AEADBadTagException;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.RemoteKey;

/** Buffers the whole ciphertext, so that no plaintext leaves the token before the tag has been checked. */
final class GcmDecryption extends OneShotOperation {
    private final GcmParameters parameters;

    GcmDecryption(RemoteKey key, GcmParameters parameters) {
        super(bytes -> bytes - parameters.tagBytes(), ciphertext -> decrypt(key, parameters, ciphertext));
        this.parameters = parameters;
    }

    @Override
    public boolean mayFinishShorter() {
        return false;
    }

    @Override
    public void updateAad(ByteBuffer aad) throws IOException {
        parameters.addAad(aad);
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        parameters.endAad();
        return super.update(input);
    }

    @Override
    public byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, AEADBadTagException {
        try {
            return super.finish(input);
        } catch (BadPaddingException e) {
            throw new AEADBadTagException();
        }
    }

    private static byte[] decrypt(RemoteKey key, GcmParameters parameters, byte[] ciphertext)
            throws IOException, BadPaddingException {
        int plaintextBytes = ciphertext.length - parameters.tagBytes();
        if (plaintextBytes < 0) {
            throw new BadPaddingException();
        }
        return CipherErrors.requireLength(key.decrypt(parameters.mechanism(), ciphertext), plaintextBytes);
    }
}

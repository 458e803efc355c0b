package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import javax.crypto.AEADBadTagException;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.RemoteKey;

/** Holds the whole ciphertext, so that no plaintext leaves the token before the tag has been checked. */
final class GcmDecryption extends OneShotOperation {
    private final GcmHeader header;

    GcmDecryption(RemoteKey key, GcmHeader header) {
        super(bytes -> bytes - header.tagBytes(), ciphertext -> decrypt(key, header, ciphertext));
        this.header = header;
    }

    @Override
    public boolean mayFinishShorter() {
        return false;
    }

    @Override
    public void updateAad(ByteBuffer aad) throws IOException {
        header.add(aad);
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        header.complete();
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

    private static byte[] decrypt(RemoteKey key, GcmHeader header, byte[] ciphertext)
            throws IOException, BadPaddingException {
        int plaintextBytes = ciphertext.length - header.tagBytes();
        if (plaintextBytes < 0) {
            throw new BadPaddingException();
        }
        return CipherErrors.requireLength(key.decrypt(header.mechanism(), ciphertext), plaintextBytes);
    }
}

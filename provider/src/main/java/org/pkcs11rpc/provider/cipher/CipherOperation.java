package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/** The encryption or decryption of one message. Methods consume the input buffers that they are given. */
interface CipherOperation {
    /** The most bytes that {@link #update} returns for this much more input. */
    int updateSize(int inputBytes);

    /** The most bytes that {@link #finish} returns for this much more input. */
    int finalSize(int inputBytes);

    /** Whether {@link #finish} may return less than {@link #finalSize}, so that a smaller buffer may be enough. */
    default boolean mayFinishShorter() {
        return false;
    }

    default void updateAad(ByteBuffer aad) throws IOException {
        throw new UnsupportedOperationException("Only GCM takes additional authenticated data");
    }

    byte[] update(ByteBuffer input) throws IOException;

    /** If {@link #mayFinishShorter} is true, this changes no state, so it can be repeated with a larger buffer. */
    byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, BadPaddingException;

    /** Wipes buffered data, and releases whatever the operation holds on the token. */
    void discard();
}

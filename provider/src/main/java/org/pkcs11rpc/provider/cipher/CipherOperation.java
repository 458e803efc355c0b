package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/** The encryption or decryption of one message. Sizes are for this much more input, and input buffers are consumed. */
interface CipherOperation {
    /** The most that {@link #update} gives. */
    int updateSize(int inputBytes);

    /** The most that {@link #finish} gives. */
    int finalSize(int inputBytes);

    /** Whether {@link #finish} may give less than {@link #finalSize}, so that a smaller buffer is worth a try. */
    default boolean mayFinishShorter() {
        return false;
    }

    default void updateAad(ByteBuffer aad) throws IOException {
        throw new UnsupportedOperationException("Only GCM takes additional authenticated data");
    }

    byte[] update(ByteBuffer input) throws IOException;

    /** If it {@link #mayFinishShorter}, this changes nothing, and can be repeated when its result did not fit. */
    byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, BadPaddingException;

    /** Wipes what is held, and releases what the token holds. */
    void discard();
}

package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.InvalidKeyException;
import java.security.ProviderException;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.ShortBufferException;
import org.jspecify.annotations.Nullable;

/** A cipher's state from one {@code init} to the next: the current message, and whether another may follow. */
final class CipherState {
    private final KeyedCipher cipher;
    private final boolean encrypting;
    private @Nullable CipherOperation current;

    /** Why the cipher refuses input until the next init, or null if it accepts input. */
    private @Nullable String whyClosed;

    /** Checks that the key can encrypt or decrypt, unless it is to wrap or unwrap and the token can do that itself. */
    CipherState(KeyedCipher cipher, boolean encrypting, boolean forKeys) throws InvalidKeyException {
        this.cipher = cipher;
        this.encrypting = encrypting;
        this.current = forKeys && hasTokenWrap(cipher) ? null : cipher.operation();
    }

    private static boolean hasTokenWrap(KeyedCipher cipher) {
        try {
            cipher.tokenWrap();
            return true;
        } catch (InvalidKeyException unsupported) {
            return false;
        }
    }

    int outputSize(int inputBytes) {
        return operation().finalSize(inputBytes);
    }

    void updateAad(ByteBuffer aad) {
        try {
            openOperation().updateAad(aad);
        } catch (IOException e) {
            throw closeAfter(e);
        }
    }

    byte[] update(ByteBuffer input) {
        try {
            return openOperation().update(input);
        } catch (IOException e) {
            throw closeAfter(e);
        }
    }

    int update(ByteBuffer input, ByteBuffer output) throws ShortBufferException {
        requireRoom(openOperation().updateSize(input.remaining()), output);
        return putAndWipe(update(input), output);
    }

    byte[] finish(ByteBuffer input) throws IllegalBlockSizeException, BadPaddingException {
        byte[] result = finishOperation(input);
        endMessage();
        return result;
    }

    int finish(ByteBuffer input, ByteBuffer output)
            throws ShortBufferException, IllegalBlockSizeException, BadPaddingException {
        CipherOperation operation = openOperation();
        if (!operation.mayFinishShorter()) {
            requireRoom(operation.finalSize(input.remaining()), output);
        }
        byte[] result = finishOperation(input.duplicate());
        try {
            requireRoom(result.length, output);
            endMessage();
            input.position(input.limit());
            return putAndWipe(result, output);
        } finally {
            Arrays.fill(result, (byte) 0);
        }
    }

    /** Returns the cipher for one wrap or unwrap, which counts as a message. */
    KeyedCipher claimCipher() {
        requireOpen();
        endMessage();
        return cipher;
    }

    void abandon() {
        if (current != null) {
            current.discard();
            current = null;
        }
    }

    /**
     * A failure ends the message. Every bad ciphertext is reported from the same line, so that not even the stack trace
     * tells the causes apart.
     */
    private byte[] finishOperation(ByteBuffer input) throws IllegalBlockSizeException, BadPaddingException {
        CipherOperation operation = openOperation();
        try {
            return operation.finish(input);
        } catch (BadPaddingException e) {
            endMessage();
            throw encrypting ? e : CipherErrors.withoutDetail(e);
        } catch (IllegalBlockSizeException | RuntimeException e) {
            endMessage();
            throw e;
        } catch (IOException e) {
            endMessage();
            throw CipherErrors.unchecked(encrypting ? "Encryption" : "Decryption", e);
        }
    }

    private void endMessage() {
        abandon();
        if (cipher.isSingleUse()) {
            whyClosed = "GCM encrypts one message under one IV. Call init with a new IV";
        }
    }

    /** Closes the cipher. Continuing would produce a message that lacks a part but looks complete. */
    private ProviderException closeAfter(IOException cause) {
        abandon();
        whyClosed = "Part of this message was lost to an earlier failure. Call init and start it again";
        return CipherErrors.unchecked(encrypting ? "Encryption" : "Decryption", cause);
    }

    private CipherOperation openOperation() {
        requireOpen();
        return operation();
    }

    private void requireOpen() {
        if (whyClosed != null) {
            throw new IllegalStateException(whyClosed);
        }
    }

    private CipherOperation operation() {
        if (current == null) {
            try {
                current = cipher.operation();
            } catch (InvalidKeyException e) {
                throw new ProviderException(e.getMessage(), e);
            }
        }
        return current;
    }

    private static void requireRoom(int needed, ByteBuffer output) throws ShortBufferException {
        if (output.remaining() < needed) {
            throw new ShortBufferException(
                    "The output needs " + needed + " bytes, and there is room for " + output.remaining());
        }
    }

    private static int putAndWipe(byte[] result, ByteBuffer output) {
        output.put(result);
        Arrays.fill(result, (byte) 0);
        return result.length;
    }
}

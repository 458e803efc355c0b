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

/** The messages between one {@code init} and the next: when each begins and ends, and what its failure leaves. */
final class CipherState {
    private final KeyedCipher cipher;
    private final boolean forward;
    private @Nullable CipherOperation current;

    /** Why nothing more is taken until the next init. */
    private @Nullable String closed;

    private CipherState(KeyedCipher cipher, boolean forward, @Nullable CipherOperation first) {
        this.cipher = cipher;
        this.forward = forward;
        this.current = first;
    }

    static CipherState ofData(KeyedCipher cipher, boolean forward) throws InvalidKeyException {
        return new CipherState(cipher, forward, cipher.operation());
    }

    /** Keys can be carried if the token wraps so, or else if it encrypts so. */
    static CipherState ofKeys(KeyedCipher cipher, boolean forward) throws InvalidKeyException {
        try {
            cipher.tokenWrap();
            return new CipherState(cipher, forward, null);
        } catch (InvalidKeyException noTokenWrap) {
            return ofData(cipher, forward);
        }
    }

    int outputSize(int inputBytes) {
        return operation().finalSize(inputBytes);
    }

    void updateAad(ByteBuffer aad) {
        try {
            open().updateAad(aad);
        } catch (IOException e) {
            throw broken(e);
        }
    }

    byte[] update(ByteBuffer input) {
        try {
            return open().update(input);
        } catch (IOException e) {
            throw broken(e);
        }
    }

    int update(ByteBuffer input, ByteBuffer output) throws ShortBufferException {
        requireRoom(open().updateSize(input.remaining()), output);
        return move(update(input), output);
    }

    byte[] finish(ByteBuffer input) throws IllegalBlockSizeException, BadPaddingException {
        byte[] result = result(input);
        end();
        return result;
    }

    int finish(ByteBuffer input, ByteBuffer output)
            throws ShortBufferException, IllegalBlockSizeException, BadPaddingException {
        CipherOperation operation = open();
        if (!operation.mayFinishShorter()) {
            requireRoom(operation.finalSize(input.remaining()), output);
        }
        byte[] result = result(input.duplicate());
        try {
            requireRoom(result.length, output);
            end();
            input.position(input.limit());
            return move(result, output);
        } finally {
            Arrays.fill(result, (byte) 0);
        }
    }

    /** For a wrapping or an unwrapping, which counts as a message. */
    KeyedCipher claimCipher() {
        requireOpen();
        end();
        return cipher;
    }

    void abandon() {
        if (current != null) {
            current.discard();
            current = null;
        }
    }

    /** A failure ends the message. All that is wrong with a ciphertext leaves by one line, so that nothing tells it apart. */
    private byte[] result(ByteBuffer input) throws IllegalBlockSizeException, BadPaddingException {
        CipherOperation operation = open();
        try {
            return operation.finish(input);
        } catch (BadPaddingException e) {
            end();
            throw forward ? e : CipherErrors.alike(e);
        } catch (IllegalBlockSizeException | RuntimeException e) {
            end();
            throw e;
        } catch (IOException e) {
            end();
            throw CipherErrors.unchecked(forward ? "Encryption" : "Decryption", e);
        }
    }

    private void end() {
        abandon();
        if (cipher.isSingleUse()) {
            closed = "GCM encrypts one message under one IV. Call init with a new IV";
        }
    }

    /** To go on would make a message with a hole in it, which would look whole. */
    private ProviderException broken(IOException cause) {
        abandon();
        closed = "Part of this message was lost to an earlier failure. Call init and start it again";
        return CipherErrors.unchecked(forward ? "Encryption" : "Decryption", cause);
    }

    private CipherOperation open() {
        requireOpen();
        return operation();
    }

    private void requireOpen() {
        if (closed != null) {
            throw new IllegalStateException(closed);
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

    private static int move(byte[] result, ByteBuffer output) {
        output.put(result);
        Arrays.fill(result, (byte) 0);
        return result.length;
    }
}

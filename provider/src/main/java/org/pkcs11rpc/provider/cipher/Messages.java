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
final class Messages {
    private final Scheme scheme;
    private final boolean forward;
    private @Nullable Operation current;

    /** Why nothing more is taken until the next init. */
    private @Nullable String closed;

    private Messages(Scheme scheme, boolean forward, @Nullable Operation first) {
        this.scheme = scheme;
        this.forward = forward;
        this.current = first;
    }

    static Messages ofData(Scheme scheme, boolean forward) throws InvalidKeyException {
        return new Messages(scheme, forward, scheme.operation());
    }

    /** Keys can be carried if the token wraps so, or else if it encrypts so. */
    static Messages ofKeys(Scheme scheme, boolean forward) throws InvalidKeyException {
        try {
            scheme.tokenWrap();
            return new Messages(scheme, forward, null);
        } catch (InvalidKeyException noTokenWrap) {
            return ofData(scheme, forward);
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
        Operation operation = open();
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
    Scheme claimScheme() {
        requireOpen();
        end();
        return scheme;
    }

    void abandon() {
        if (current != null) {
            current.discard();
            current = null;
        }
    }

    /** A failure ends the message. All that is wrong with a ciphertext leaves by one line, so that nothing tells it apart. */
    private byte[] result(ByteBuffer input) throws IllegalBlockSizeException, BadPaddingException {
        Operation operation = open();
        try {
            return operation.finish(input);
        } catch (BadPaddingException e) {
            end();
            throw forward ? e : Failures.alike(e);
        } catch (IllegalBlockSizeException | RuntimeException e) {
            end();
            throw e;
        } catch (IOException e) {
            end();
            throw Failures.unchecked(forward ? "Encryption" : "Decryption", e);
        }
    }

    private void end() {
        abandon();
        if (scheme.isSingleUse()) {
            closed = "GCM encrypts one message under one IV. Call init with a new IV";
        }
    }

    /** To go on would make a message with a hole in it, which would look whole. */
    private ProviderException broken(IOException cause) {
        abandon();
        closed = "Part of this message was lost to an earlier failure. Call init and start it again";
        return Failures.unchecked(forward ? "Encryption" : "Decryption", cause);
    }

    private Operation open() {
        requireOpen();
        return operation();
    }

    private void requireOpen() {
        if (closed != null) {
            throw new IllegalStateException(closed);
        }
    }

    private Operation operation() {
        if (current == null) {
            try {
                current = scheme.operation();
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

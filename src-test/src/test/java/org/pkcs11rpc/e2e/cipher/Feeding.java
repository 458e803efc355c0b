package org.pkcs11rpc.e2e.cipher;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import javax.crypto.Cipher;
import javax.crypto.CipherInputStream;
import javax.crypto.CipherOutputStream;
import javax.crypto.ShortBufferException;

/** The ways in which a program can put a message through a cipher. */
enum Feeding {
    AT_ONCE((cipher, input) -> cipher.doFinal(input)),

    ALL_IN_UPDATE((cipher, input) -> inPieces(cipher, input, Math.max(1, input.length))),

    SMALL_PIECES((cipher, input) -> inPieces(cipher, input, 1 + input.length / 20)),

    /** The output starts a little after the input, in the same array. */
    OVERLAPPING((cipher, input) -> {
        byte[] both = Arrays.copyOf(input, 5 + Math.max(input.length, cipher.getOutputSize(input.length)));
        return Arrays.copyOfRange(both, 5, 5 + cipher.doFinal(both, 0, input.length, both, 5));
    }),

    IN_PLACE((cipher, input) -> {
        byte[] both = Arrays.copyOf(input, Math.max(input.length, cipher.getOutputSize(input.length)));
        int half = input.length / 2;
        int done = cipher.update(both, 0, half, both, 0);
        return Arrays.copyOf(both, done + cipher.doFinal(both, half, input.length - half, both, done));
    }),

    READ_ONLY_TO_DIRECT((cipher, input) -> inBuffers(
            cipher,
            ByteBuffer.wrap(input).asReadOnlyBuffer(),
            ByteBuffer.allocateDirect(cipher.getOutputSize(input.length)))),

    DIRECT_TO_SLICE((cipher, input) -> inBuffers(
            cipher,
            ByteBuffer.allocateDirect(input.length).put(input).flip(),
            ByteBuffer.allocate(3 + cipher.getOutputSize(input.length))
                    .position(3)
                    .slice())),

    /** Each call gets one byte of room, and then enough. */
    SHORT_BUFFERS((cipher, input) -> {
        byte[] output = new byte[Math.max(1, cipher.getOutputSize(input.length))];
        int half = input.length / 2;
        int done;
        try {
            done = cipher.update(input, 0, half, new byte[1], 1);
        } catch (ShortBufferException e) {
            done = cipher.update(input, 0, half, output, 0);
        }
        try {
            return Arrays.copyOf(output, done + cipher.doFinal(input, half, input.length - half, new byte[1], 1));
        } catch (ShortBufferException e) {
            return Arrays.copyOf(output, done + cipher.doFinal(input, half, input.length - half, output, done));
        }
    }),

    OUTPUT_STREAM((cipher, input) -> {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        try (OutputStream stream = new CipherOutputStream(output, cipher)) {
            stream.write(input, 0, input.length / 3);
            stream.write(input, input.length / 3, input.length - input.length / 3);
        }
        return output.toByteArray();
    }),

    INPUT_STREAM((cipher, input) -> {
        try (InputStream stream = new CipherInputStream(new ByteArrayInputStream(input), cipher)) {
            return stream.readAllBytes();
        }
    });

    private interface Way {
        byte[] run(Cipher cipher, byte[] input) throws GeneralSecurityException, IOException;
    }

    @SuppressWarnings("ImmutableEnumChecker") // The lambdas hold nothing.
    private final Way way;

    Feeding(Way way) {
        this.way = way;
    }

    byte[] run(Cipher cipher, byte[] input) throws GeneralSecurityException, IOException {
        return way.run(cipher, input);
    }

    static byte[] inPieces(Cipher cipher, byte[] input, int pieceBytes) throws GeneralSecurityException {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        for (int done = 0; done < input.length; done += pieceBytes) {
            output.writeBytes(cipher.update(input, done, Math.min(pieceBytes, input.length - done)));
        }
        output.writeBytes(cipher.doFinal());
        return output.toByteArray();
    }

    private static byte[] inBuffers(Cipher cipher, ByteBuffer input, ByteBuffer output)
            throws GeneralSecurityException {
        int end = input.limit();
        int count = cipher.update(input.limit(end / 3), output);
        count += cipher.doFinal(input.limit(end), output);
        assertThat(input.position()).isEqualTo(end);
        assertThat(output.position()).isEqualTo(count);
        byte[] result = new byte[count];
        output.flip().get(result);
        return result;
    }
}

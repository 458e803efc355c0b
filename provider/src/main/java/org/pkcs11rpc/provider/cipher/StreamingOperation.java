package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/**
 * Encrypts or decrypts in ECB, CBC or CTR mode. Each chunk is a separate single-part operation, so a message of any
 * length holds no session and survives a reconnect. Each call returns as much output as it does in SunJCE.
 */
final class StreamingOperation implements CipherOperation {
    private static final int BLOCK_BYTES = Mode.AES_BLOCK_BYTES;

    private final AesCipher cipher;
    private final Padding padding;
    private final boolean encrypting;
    private final ByteBuffer buffered = ByteBuffer.allocate(2 * BLOCK_BYTES).flip();
    private ChainingState chaining;

    StreamingOperation(AesCipher cipher, ChainingState start, Padding padding) {
        this.cipher = cipher;
        this.padding = padding;
        this.encrypting = cipher.init.encrypting();
        this.chaining = start;
    }

    @Override
    public int updateSize(int inputBytes) {
        int ready = Math.max(0, total(inputBytes) - (mayFinishShorter() ? BLOCK_BYTES : 0));
        return ready - ready % chaining.unitBytes();
    }

    @Override
    public int finalSize(int inputBytes) {
        return encrypting ? padding.paddedSize(total(inputBytes), BLOCK_BYTES) : total(inputBytes);
    }

    @Override
    public boolean mayFinishShorter() {
        return !encrypting && padding != Padding.NONE;
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        byte[] data = new byte[updateSize(input.remaining())];
        int fromBuffer = Math.min(buffered.remaining(), data.length);
        buffered.get(data, 0, fromBuffer);
        input.get(data, fromBuffer, data.length - fromBuffer);
        buffered.compact().put(input).flip();
        chaining = transform(data);
        return data;
    }

    @Override
    public byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, BadPaddingException {
        int total = total(input.remaining());
        int size = finalSize(input.remaining());
        if (size % chaining.unitBytes() != 0) {
            throw new IllegalBlockSizeException("The input's length must be a multiple of 16 bytes");
        }
        byte[] data =
                ByteBuffer.allocate(size).put(buffered.duplicate()).put(input).array();
        if (encrypting) {
            padding.pad(data, total, BLOCK_BYTES, cipher.init.random());
        }
        transform(data);
        return encrypting ? data : padding.unpad(data, BLOCK_BYTES);
    }

    @Override
    public void discard() {
        Arrays.fill(buffered.array(), (byte) 0);
    }

    private int total(int inputBytes) {
        return Math.addExact(buffered.remaining(), inputBytes);
    }

    /** Encrypts or decrypts {@code data} in place, and returns the chaining state that follows it. */
    private ChainingState transform(byte[] data) throws IOException {
        ChainingState state = chaining;
        for (int done = 0; done < data.length; ) {
            int offset = state.offset();
            int count = Math.min(state.chunkBytes() - offset, data.length - done);
            // Some tokens take only whole blocks even in CTR mode, so a chunk also ends with filler.
            int filled = offset + count + Math.floorMod(-(offset + count), BLOCK_BYTES);
            boolean whole = count == filled && count == data.length;
            byte[] input = whole
                    ? data
                    : ByteBuffer.allocate(filled).put(offset, data, done, count).array();
            try {
                byte[] output = CipherErrors.requireLength(cipher.cipher(state.mechanism(), input), input.length);
                state = state.after(input, output, offset + count);
                System.arraycopy(output, offset, data, done, count);
                Arrays.fill(output, (byte) 0);
            } catch (IOException | RuntimeException e) {
                Arrays.fill(data, (byte) 0);
                throw e;
            } finally {
                if (!whole) {
                    Arrays.fill(input, (byte) 0);
                }
            }
            done += count;
        }
        return state;
    }
}

package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/**
 * ECB, CBC and CTR. Each chunk is a job of its own, so a message of any length holds no session and survives a reconnect.
 * Output comes exactly when SunJCE gives it.
 */
final class StreamingOperation implements CipherOperation {
    private static final int BLOCK_BYTES = Mode.AES_BLOCK_BYTES;

    private final AesCipher cipher;
    private final Padding padding;
    private final boolean forward;
    private final ByteBuffer held = ByteBuffer.allocate(2 * BLOCK_BYTES).flip();
    private ChainingState chaining;

    StreamingOperation(AesCipher cipher, ChainingState start, Padding padding) {
        this.cipher = cipher;
        this.padding = padding;
        this.forward = cipher.init.forward();
        this.chaining = start;
    }

    @Override
    public int updateSize(int inputBytes) {
        int ready = Math.max(0, total(inputBytes) - (mayFinishShorter() ? BLOCK_BYTES : 0));
        return ready - ready % chaining.unitBytes();
    }

    @Override
    public int finalSize(int inputBytes) {
        return forward ? padding.paddedSize(total(inputBytes), BLOCK_BYTES) : total(inputBytes);
    }

    @Override
    public boolean mayFinishShorter() {
        return !forward && padding != Padding.NONE;
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        byte[] data = new byte[updateSize(input.remaining())];
        int fromHeld = Math.min(held.remaining(), data.length);
        held.get(data, 0, fromHeld);
        input.get(data, fromHeld, data.length - fromHeld);
        held.compact().put(input).flip();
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
        byte[] data = ByteBuffer.allocate(size).put(held.duplicate()).put(input).array();
        if (forward) {
            padding.pad(data, total, BLOCK_BYTES, cipher.init.random());
        }
        transform(data);
        return forward ? data : padding.unpad(data, BLOCK_BYTES);
    }

    @Override
    public void discard() {
        Arrays.fill(held.array(), (byte) 0);
    }

    private int total(int inputBytes) {
        return Math.addExact(held.remaining(), inputBytes);
    }

    /** Works in place, and gives the place that follows. */
    private ChainingState transform(byte[] data) throws IOException {
        ChainingState at = chaining;
        for (int done = 0; done < data.length; ) {
            int offset = at.offset();
            int count = Math.min(at.chunkBytes() - offset, data.length - done);
            // Some tokens take only whole blocks even in CTR mode, so a chunk also ends with filler.
            int filled = offset + count + Math.floorMod(-(offset + count), BLOCK_BYTES);
            boolean whole = count == filled && count == data.length;
            byte[] input = whole
                    ? data
                    : ByteBuffer.allocate(filled).put(offset, data, done, count).array();
            try {
                byte[] output = CipherErrors.requireLength(cipher.cipher(at.mechanism(), input), input.length);
                at = at.after(input, output, offset + count);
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
        return at;
    }
}

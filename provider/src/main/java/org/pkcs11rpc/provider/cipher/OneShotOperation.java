package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/** Buffers a whole message, and processes it in {@link #finish}. */
class OneShotOperation implements CipherOperation {
    /** Processes the whole input. */
    interface Step {
        byte[] apply(byte[] input) throws IOException, IllegalBlockSizeException, BadPaddingException;
    }

    private final ByteQueue buffered = new ByteQueue();
    private final IntUnaryOperator outputSize;
    private final Step step;

    /** {@code outputSize} may be an upper bound, because the step can be repeated if its result does not fit. */
    OneShotOperation(IntUnaryOperator outputSize, Step step) {
        this.outputSize = outputSize;
        this.step = step;
    }

    @Override
    public int updateSize(int inputBytes) {
        return 0;
    }

    @Override
    public int finalSize(int inputBytes) {
        return Math.max(0, outputSize.applyAsInt(Math.addExact(buffered.size(), inputBytes)));
    }

    @Override
    public boolean mayFinishShorter() {
        return true;
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        buffered.add(input);
        return new byte[0];
    }

    @Override
    public byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, BadPaddingException {
        byte[] whole = buffered.join(input);
        try {
            return step.apply(whole);
        } catch (IOException e) {
            if (CipherErrors.isBadCiphertext(e)) {
                throw new BadPaddingException();
            }
            throw e;
        } finally {
            Arrays.fill(whole, (byte) 0);
        }
    }

    @Override
    public void discard() {
        buffered.wipe();
    }
}

package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;

/** A message that is held until its end, and gives no output before. */
class OneShotOperation implements CipherOperation {
    /** What is done with the whole input. */
    interface Step {
        byte[] apply(byte[] input) throws IOException, IllegalBlockSizeException, BadPaddingException;
    }

    private final Buffer held = new Buffer();
    private final IntUnaryOperator outputSize;
    private final Step step;

    /** The output's size need only be a bound, since a step can be repeated. */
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
        return Math.max(0, outputSize.applyAsInt(Math.addExact(held.size(), inputBytes)));
    }

    @Override
    public boolean mayFinishShorter() {
        return true;
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        held.add(input);
        return new byte[0];
    }

    @Override
    public byte[] finish(ByteBuffer input) throws IOException, IllegalBlockSizeException, BadPaddingException {
        byte[] whole = held.join(input);
        try {
            return step.apply(whole);
        } catch (IOException e) {
            if (CipherErrors.blamesCiphertext(e)) {
                throw new BadPaddingException();
            }
            throw e;
        } finally {
            Arrays.fill(whole, (byte) 0);
        }
    }

    @Override
    public void discard() {
        held.wipe();
    }
}

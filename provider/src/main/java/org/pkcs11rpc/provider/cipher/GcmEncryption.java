package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.MultiPartOperation;
import org.pkcs11rpc.keystore.key.RemoteKey;

/**
 * Encrypts through a {@link MultiPartOperation}, whose output lags and then comes in bursts. An update gives no more than it takes, so
 * that callers with fixed buffers are not caught out.
 */
final class GcmEncryption implements CipherOperation {
    private final RemoteKey key;
    private final GcmHeader header;
    private final Buffer ready = new Buffer();
    private @Nullable MultiPartOperation operation;

    /** How many bytes were taken and not yet given back. */
    private long owed;

    GcmEncryption(RemoteKey key, GcmHeader header) {
        this.key = key;
        this.header = header;
    }

    @Override
    public int updateSize(int inputBytes) {
        return inputBytes;
    }

    @Override
    public int finalSize(int inputBytes) {
        return Math.toIntExact(owed + inputBytes + header.tagBytes());
    }

    @Override
    public void updateAad(ByteBuffer aad) throws IOException {
        header.add(aad);
    }

    @Override
    public byte[] update(ByteBuffer input) throws IOException {
        header.complete();
        ByteBuffer output = ByteBuffer.allocate(input.remaining());
        pump(input, output);
        return output.hasRemaining() ? Arrays.copyOf(output.array(), output.position()) : output.array();
    }

    @Override
    public byte[] finish(ByteBuffer input) throws IOException {
        if (operation == null && input.remaining() <= ChainingState.CHUNK_BYTES) {
            return encryptWhole(input);
        }
        ByteBuffer output = ByteBuffer.allocate(finalSize(input.remaining()));
        pump(input, output);
        byte[] last = CipherErrors.requireLength(operation().finish(), (long) output.remaining() - ready.size());
        return output.put(ready.take(ready.size())).put(last).array();
    }

    @Override
    public void discard() {
        if (operation != null) {
            operation.close();
        }
    }

    /** What a feed would do with so short a message, with fewer copies. */
    private byte[] encryptWhole(ByteBuffer input) throws IOException {
        byte[] plaintext = new byte[input.remaining()];
        input.get(plaintext);
        try {
            return CipherErrors.requireLength(key.encrypt(header.mechanism(), plaintext), finalSize(plaintext.length));
        } finally {
            Arrays.fill(plaintext, (byte) 0);
        }
    }

    private void pump(ByteBuffer input, ByteBuffer output) throws IOException {
        while (input.hasRemaining()) {
            byte[] chunk = new byte[Math.min(input.remaining(), ChainingState.CHUNK_BYTES)];
            input.get(chunk);
            try {
                ready.add(ByteBuffer.wrap(operation().update(chunk, 0, chunk.length)));
            } finally {
                Arrays.fill(chunk, (byte) 0);
            }
            int count = Math.min(ready.size(), output.remaining());
            output.put(ready.take(count));
            owed += chunk.length - count;
        }
    }

    private MultiPartOperation operation() throws IOException {
        if (operation == null) {
            operation = key.encrypting(header.mechanism());
        }
        return operation;
    }
}

package org.pkcs11rpc.keystore.key;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.objects.KeyOperation;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.token.StreamingSession;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Mechanism;

/** Buffers input, so that a short message takes one round trip, and streams a long one. */
final class BufferedOperation implements MultiPartOperation {
    private static final int MAX_CHUNK_BYTES = 1024 * 1024;
    private static final byte[] NOTHING = {};

    private final BaseKey key;
    private final KeyOperation operation;
    private final Mechanism mechanism;
    private final int chunkBytes;
    private byte[] held = NOTHING;
    private int count;
    private boolean mayStream;
    private @Nullable StreamingSession stream;
    private boolean closed;

    BufferedOperation(BaseKey key, KeyOperation operation, Mechanism mechanism) {
        this.key = key;
        this.operation = operation;
        this.mechanism = mechanism;
        this.chunkBytes =
                Math.min(MAX_CHUNK_BYTES, CallLimit.of(key.runner.token()).partBytes());
        this.mayStream = key.runner.token().allowsStreams();
    }

    @Override
    public byte[] update(byte[] input, int offset, int length) throws IOException {
        requireOpen();
        try {
            ByteArrayOutputStream output = null;
            for (int at = offset, end = offset + length; at < end; ) {
                if (mayStream && count == chunkBytes) {
                    output = output != null ? output : new ByteArrayOutputStream();
                    output.writeBytes(sendHeld());
                }
                int part = mayStream ? Math.min(end - at, chunkBytes - count) : end - at;
                hold(input, at, part);
                at += part;
            }
            return output == null ? NOTHING : output.toByteArray();
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    @Override
    public byte[] finish() throws IOException {
        requireOpen();
        try {
            resize(count);
            StreamingSession own = stream;
            if (own == null) {
                return key.operate(operation, mechanism, held);
            }
            byte[] output = sendHeld();
            byte[] last = key.runner
                    .token()
                    .runOn(
                            own.lease(),
                            context -> context.call(
                                    operation.end(own.handle(), key.keyType().outputRoom(0))));
            return org.bouncycastle.util.Arrays.concatenate(output, last);
        } finally {
            close();
        }
    }

    @Override
    public void close() {
        closed = true;
        Arrays.fill(held, (byte) 0);
        held = NOTHING;
        if (stream != null) {
            stream.close();
        }
    }

    private void hold(byte[] input, int offset, int length) throws IOException {
        if (length > RemoteKey.MAX_ONE_SHOT_BYTES - count) {
            throw new IOException("This token takes " + mechanism
                    + " only in one piece, and the limit for that is 63 MiB. Use shorter messages.");
        }
        if (count + length > held.length) {
            resize(Math.max(
                    count + length, Math.min(2 * held.length, mayStream ? chunkBytes : RemoteKey.MAX_ONE_SHOT_BYTES)));
        }
        System.arraycopy(input, offset, held, count, length);
        count += length;
    }

    private void resize(int capacity) {
        if (capacity != held.length) {
            byte[] old = held;
            held = Arrays.copyOf(old, capacity);
            Arrays.fill(old, (byte) 0);
        }
    }

    /** Sends the full buffer, unless the token turns out to lack multi-part operations. */
    private byte[] sendHeld() throws IOException {
        StreamingSession own = stream;
        Object output;
        if (own != null) {
            output = key.runner.token().runOn(own.lease(), context -> context.call(part(own)));
        } else {
            try {
                output = key.run(operation.use(), mechanism, this::begin);
            } catch (Pkcs11Exception e) {
                if (e.call() != Call.SIGN_UPDATE && e.call() != Call.ENCRYPT_UPDATE) {
                    throw e;
                }
                mayStream = false;
                return NOTHING;
            }
        }
        count = 0;
        return output instanceof byte[] bytes ? bytes : NOTHING;
    }

    /** Starts the operation and sends the first part. That part is still buffered, so this job can be retried. */
    private Object begin(JobContext context, CheckedHandle handle) throws IOException {
        StreamingSession own = key.runner.token().openSession(context);
        try {
            Object output = key.runner.start(
                    handle, own.handle(), bare -> operation.init(own.handle(), mechanism, bare), part(own));
            stream = own;
            return output;
        } catch (IOException | RuntimeException e) {
            own.close();
            throw e;
        }
    }

    private Request<?> part(StreamingSession own) {
        return operation.part(own.handle(), held, key.keyType().outputRoom(held.length));
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("This operation has ended");
        }
    }
}

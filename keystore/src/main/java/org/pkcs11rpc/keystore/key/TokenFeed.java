package org.pkcs11rpc.keystore.key;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.objects.Operation;
import org.pkcs11rpc.keystore.token.OwnSession;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Mechanism;

/** Gathers input so that a short message crosses to the token once, and streams a long one. */
final class TokenFeed implements Feed {
    private static final int CHUNK_BYTES = 1024 * 1024;
    private static final byte[] NOTHING = {};

    private final BaseKey key;
    private final Operation operation;
    private final Mechanism mechanism;
    private byte[] held = NOTHING;
    private int count;
    private boolean mayStream;
    private @Nullable OwnSession stream;
    private boolean closed;

    TokenFeed(BaseKey key, Operation operation, Mechanism mechanism) {
        this.key = key;
        this.operation = operation;
        this.mechanism = mechanism;
        this.mayStream = key.runner.token().allowsStreams();
    }

    @Override
    public byte[] update(byte[] input, int offset, int length) throws IOException {
        requireOpen();
        try {
            ByteArrayOutputStream output = null;
            for (int at = offset, end = offset + length; at < end; ) {
                if (mayStream && count == CHUNK_BYTES) {
                    output = output != null ? output : new ByteArrayOutputStream();
                    output.writeBytes(sendHeld());
                }
                int part = mayStream ? Math.min(end - at, CHUNK_BYTES - count) : end - at;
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
            OwnSession own = stream;
            if (own == null) {
                return key.operate(operation, mechanism, held);
            }
            byte[] output = sendHeld();
            byte[] last = key.runner
                    .token()
                    .runAt(own.anchor(), session -> session.call(operation.end(own.handle(), key.room(0))));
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
                    count + length, Math.min(2 * held.length, mayStream ? CHUNK_BYTES : RemoteKey.MAX_ONE_SHOT_BYTES)));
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

    /** Sends all of {@code held}, which is full, unless the token turns out not to take parts. */
    private byte[] sendHeld() throws IOException {
        OwnSession own = stream;
        Object output;
        if (own != null) {
            output = key.runner.token().runAt(own.anchor(), session -> session.call(part(own)));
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

    /** The first part is still held, so this much can be repeated. */
    private Object begin(Session session, CheckedHandle handle) throws IOException {
        OwnSession own = key.runner.token().openSession(session);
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

    private Request<?> part(OwnSession own) {
        return operation.part(own.handle(), held, key.room(held.length));
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("This operation has ended");
        }
    }
}

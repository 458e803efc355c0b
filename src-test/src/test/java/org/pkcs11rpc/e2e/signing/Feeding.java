package org.pkcs11rpc.e2e.signing;

import java.nio.ByteBuffer;
import java.security.Signature;
import java.security.SignatureException;
import java.util.List;
import java.util.Random;
import javax.crypto.Mac;

/** The ways in which the JCA takes a message. */
public enum Feeding {
    WHOLE,
    SINGLE_BYTES_FIRST,
    PIECES,
    HEAP_BUFFER,
    READ_ONLY_BUFFER,
    DIRECT_BUFFER;

    /** The three {@code update} methods that {@code Signature} and {@code Mac} share. */
    private interface Sink {
        void one(byte input) throws SignatureException;

        void some(byte[] input, int offset, int length) throws SignatureException;

        void buffer(ByteBuffer input) throws SignatureException;
    }

    public static Feeding any(Random random) {
        List<Feeding> all = List.of(values());
        return all.get(random.nextInt(all.size()));
    }

    /** The same bytes for the same length. */
    public static byte[] message(int length) {
        byte[] message = new byte[length];
        new Random(length).nextBytes(message);
        return message;
    }

    public void feed(Signature signature, byte[] message) throws SignatureException {
        feed(message, new Sink() {
            @Override
            public void one(byte input) throws SignatureException {
                signature.update(input);
            }

            @Override
            public void some(byte[] input, int offset, int length) throws SignatureException {
                signature.update(input, offset, length);
            }

            @Override
            public void buffer(ByteBuffer input) throws SignatureException {
                signature.update(input);
            }
        });
    }

    public void feed(Mac mac, byte[] message) throws SignatureException {
        feed(message, new Sink() {
            @Override
            public void one(byte input) {
                mac.update(input);
            }

            @Override
            public void some(byte[] input, int offset, int length) {
                mac.update(input, offset, length);
            }

            @Override
            public void buffer(ByteBuffer input) {
                mac.update(input);
            }
        });
    }

    private void feed(byte[] message, Sink sink) throws SignatureException {
        int length = message.length;
        switch (this) {
            case WHOLE -> sink.some(message, 0, length);
            case SINGLE_BYTES_FIRST -> {
                int singles = Math.min(length, 300);
                for (int i = 0; i < singles; i++) {
                    sink.one(message[i]);
                }
                sink.some(message, singles, length - singles);
            }
            case PIECES -> {
                for (int at = 0, piece = 0; at < length; at += piece, piece = Math.min(2 * piece + 1, length - at)) {
                    sink.some(message, at, piece);
                }
            }
            case HEAP_BUFFER ->
                sink.buffer(ByteBuffer.allocate(length + 3)
                        .position(3)
                        .slice()
                        .put(message)
                        .flip());
            case READ_ONLY_BUFFER -> sink.buffer(ByteBuffer.wrap(message).asReadOnlyBuffer());
            case DIRECT_BUFFER ->
                sink.buffer(ByteBuffer.allocateDirect(length).put(message).flip());
        }
    }
}

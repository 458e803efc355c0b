package org.pkcs11rpc.rpc.link;

import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** Splits a stream into frames as {@code p11_rpc_transport_write} writes them: code, two lengths, options, body. */
public final class FrameReader {
    /** A place for a reply that is one array, so that its content arrives in an array of its own and is not copied again. */
    @SuppressWarnings("ArrayRecordComponent")
    public record Place(byte[] head, byte[] content) {}

    public interface Sink {
        void accept(int code, byte[] body) throws ConnectionException;

        /** A place of exactly this size, or null. If there is one, its content is what {@link #accept} gets. */
        default @Nullable Place placeFor(int code, int bodyBytes) {
            return null;
        }
    }

    private static final byte[] NOTHING = {};

    private final ByteBuffer header = ByteBuffer.allocate(Link.HEADER_BYTES);
    private int optionsLeft;
    private @Nullable ByteBuffer head;
    private int bodyLength;
    private byte[] body = NOTHING;
    private int filled;

    /** Consumes all of {@code input}. */
    public void feed(ByteBuffer input, Sink sink) throws ConnectionException {
        while (input.hasRemaining()) {
            if (header.hasRemaining() && !readHeader(input, sink)) {
                return;
            }
            int skipped = Math.min(optionsLeft, input.remaining());
            input.position(input.position() + skipped);
            optionsLeft -= skipped;
            if (head != null) {
                fill(head, input);
            }
            readBody(input);
            if (optionsLeft == 0 && filled == bodyLength) {
                byte[] whole = body;
                head = null;
                body = NOTHING;
                filled = 0;
                sink.accept(header.clear().getInt(0), whole);
            }
        }
    }

    /** Whether a frame has begun and not ended. */
    public boolean isMidFrame() {
        return header.position() > 0;
    }

    private boolean readHeader(ByteBuffer input, Sink sink) throws ConnectionException {
        fill(header, input);
        if (header.hasRemaining()) {
            return false;
        }
        long size = Integer.toUnsignedLong(header.getInt(4)) + Integer.toUnsignedLong(header.getInt(8));
        if (size > Link.MAX_FRAME_BYTES) {
            throw ConnectionException.protocol("a frame of " + size + " bytes, over the limit of 64 MiB");
        }
        optionsLeft = header.getInt(4);
        bodyLength = header.getInt(8);
        Place place = bodyLength < Exchange.LONG_BYTES ? null : sink.placeFor(header.getInt(0), bodyLength);
        if (place != null) {
            head = ByteBuffer.wrap(place.head);
            body = place.content;
            bodyLength = body.length;
        }
        return true;
    }

    private static void fill(ByteBuffer field, ByteBuffer input) {
        while (field.hasRemaining() && input.hasRemaining()) {
            field.put(input.get());
        }
    }

    /** Grows the body as bytes arrive, so that a false length from the peer cannot force a large allocation. */
    private void readBody(ByteBuffer input) {
        int count = Math.min(bodyLength - filled, input.remaining());
        if (filled + count > body.length) {
            byte[] old = body;
            body = Arrays.copyOf(old, Math.min(bodyLength, 4 * (filled + count) + 1024));
            Arrays.fill(old, (byte) 0);
        }
        input.get(body, filled, count);
        filled += count;
    }
}

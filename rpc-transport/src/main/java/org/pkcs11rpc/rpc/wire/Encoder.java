package org.pkcs11rpc.rpc.wire;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.link.Frames;
import org.pkcs11rpc.rpc.link.Link;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;

/** Writes request frames, one after another, as p11-kit's {@code p11_rpc_message_write_*} do (0.23.22 to 0.26.4). */
public final class Encoder {
    private static final int NULL_BLOB = -1;

    /** Shorter data is cheaper to copy than to borrow. */
    private static final int MIN_LOAN_BYTES = 4096;

    private final Dialect dialect;
    private ByteBuffer buffer;
    private final List<Integer> starts = new ArrayList<>(2);
    private final List<Frames.Loan> loans = new ArrayList<>();
    private int frameStart;
    private int borrowedInFrame;

    public Encoder(Dialect dialect, int expectedBytes) {
        this.dialect = dialect;
        this.buffer = ByteBuffer.allocate(expectedBytes);
    }

    public Dialect dialect() {
        return dialect;
    }

    /** Begins a frame. Its code stays 0 for the link to fill in. */
    public Encoder begin(Call call) throws UnsupportedRequestException {
        frameStart = buffer.position();
        borrowedInFrame = 0;
        starts.add(frameStart);
        dialect.require(call.sinceVersion(), call);
        String signature = call.requestSignature();
        u32(0).u32(0).u32(0).u32(call.id()).u32(signature.length());
        for (int i = 0; i < signature.length(); i++) {
            u8(signature.charAt(i));
        }
        return this;
    }

    public void end() {
        buffer.putInt(frameStart + 8, bodyBytes());
    }

    /** All frames so far. The caller takes over the duty to wipe them. */
    public Frames finish() {
        return new Frames(frames(), starts, loans);
    }

    /** The bytes written so far, without those that are borrowed. */
    public ByteBuffer frames() {
        return buffer.flip();
    }

    public void wipe() {
        Arrays.fill(buffer.array(), (byte) 0);
    }

    public Encoder u8(int value) throws UnsupportedRequestException {
        reserve(1).put((byte) value);
        return this;
    }

    public Encoder flag(boolean value) throws UnsupportedRequestException {
        return u8(value ? 1 : 0);
    }

    public Encoder u32(int value) throws UnsupportedRequestException {
        reserve(4).putInt(value);
        return this;
    }

    /** Type {@code u}. It has 64 bits, although the protocol draft says otherwise. */
    public Encoder u64(long value) throws UnsupportedRequestException {
        reserve(8).putLong(value);
        return this;
    }

    public Encoder session(SessionHandle session) throws UnsupportedRequestException {
        return u64(session.value());
    }

    public Encoder object(ObjectHandle object) throws UnsupportedRequestException {
        return u64(object.value());
    }

    public Encoder blob(byte[] value) throws UnsupportedRequestException {
        u32(value.length).reserve(value.length).put(value);
        return this;
    }

    public Encoder blob(Bytes value) throws UnsupportedRequestException {
        byte[] copy = value.toArray();
        try {
            return blob(copy);
        } finally {
            Arrays.fill(copy, (byte) 0);
        }
    }

    /** A blob that reaches the module as a null pointer when it is empty. */
    public Encoder blobOrNull(Bytes value) throws UnsupportedRequestException {
        return value.isEmpty() ? u32(NULL_BLOB) : blob(value);
    }

    /** Type {@code ay}. Null reaches the module as a null pointer, and an empty array as a valid one. */
    public Encoder array(byte @Nullable [] value) throws UnsupportedRequestException {
        return value == null ? flag(false).u32(0) : buffers(List.of(ByteBuffer.wrap(value)));
    }

    /** Type {@code ay}, from what remains in the buffers. Long ones are borrowed until the frames are sent. */
    public Encoder buffers(List<ByteBuffer> values) throws UnsupportedRequestException {
        long length = 0;
        for (ByteBuffer value : values) {
            length += value.remaining();
        }
        flag(true).u32((int) length).requireFit(length);
        for (ByteBuffer value : values) {
            if (value.remaining() < MIN_LOAN_BYTES) {
                reserve(value.remaining()).put(value.duplicate());
            } else {
                loans.add(new Frames.Loan(buffer.position(), value.asReadOnlyBuffer()));
                borrowedInFrame += value.remaining();
            }
        }
        return this;
    }

    /** Type {@code fy}: room for output, which the server allocates. */
    public Encoder room(int bytes) throws UnsupportedRequestException {
        return room(bytes, 1);
    }

    /** Type {@code fu}. */
    public Encoder roomForNumbers(int count) throws UnsupportedRequestException {
        return room(count, Long.BYTES);
    }

    private Encoder room(int count, int bytesEach) throws UnsupportedRequestException {
        if (count < 0 || count > Link.MAX_FRAME_BYTES / bytesEach) {
            throw new UnsupportedRequestException("Room for " + count
                    + " items of output is outside the frame limit of 64 MiB. Ask for less at a time.");
        }
        return u32(count);
    }

    public Encoder mechanism(Mechanism mechanism) throws UnsupportedRequestException {
        MechanismCodec.write(this, mechanism);
        return this;
    }

    public Encoder template(Template template) throws UnsupportedRequestException {
        AttributeWriter.writeTemplate(this, template, 1);
        return this;
    }

    public Encoder rooms(List<AttributeRoom> rooms) throws UnsupportedRequestException {
        AttributeWriter.writeRooms(this, rooms, 1);
        return this;
    }

    private int bodyBytes() {
        return buffer.position() - frameStart - Link.HEADER_BYTES + borrowedInFrame;
    }

    private void requireFit(long moreBytes) throws UnsupportedRequestException {
        if (bodyBytes() + moreBytes > Link.MAX_FRAME_BYTES) {
            throw new UnsupportedRequestException(
                    "The request is over the frame limit of 64 MiB. Send the data in parts.");
        }
    }

    private ByteBuffer reserve(int bytes) throws UnsupportedRequestException {
        requireFit(bytes);
        if (buffer.remaining() < bytes) {
            int needed = Math.addExact(buffer.position(), bytes);
            ByteBuffer larger = ByteBuffer.allocate(Math.max(needed + 256, 2 * buffer.capacity()))
                    .put(buffer.flip());
            wipe();
            buffer = larger;
        }
        return buffer;
    }
}

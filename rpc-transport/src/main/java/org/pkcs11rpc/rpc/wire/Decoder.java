package org.pkcs11rpc.rpc.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.BufferTooSmallException;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Version;

/** Reads a reply as p11-kit's {@code proto_write_*} write it. Lengths are checked against the bytes that remain. */
public final class Decoder {
    private static final int NULL_BLOB = -1;
    private static final int ERROR_CALL = 0;

    private final Dialect dialect;
    private final Call call;
    private final ByteBuffer body;

    /** The content of an array that ends the reply, if it was read apart from the body and has not been taken yet. */
    private byte @Nullable [] content;

    public Decoder(Dialect dialect, Call call, byte[] body, byte @Nullable [] content) {
        this.dialect = dialect;
        this.call = call;
        this.body = ByteBuffer.wrap(body);
        this.content = content;
    }

    Dialect dialect() {
        return dialect;
    }

    /** Reads the call id and signature, and throws the module's error if that is what follows. */
    public void begin() throws IOException {
        int id = u32();
        if (id == ERROR_CALL) {
            expectSignature("u");
            long code = u64();
            end();
            if (code == 0) {
                throw malformed("an error with no code");
            }
            throw new Pkcs11Exception(call, code);
        }
        if (id != call.id()) {
            throw malformed("the call id " + Integer.toUnsignedString(id));
        }
        expectSignature(call.replySignature());
    }

    private void expectSignature(String expected) throws ConnectionException {
        boolean same = u32() == expected.length();
        for (int i = 0; same && i < expected.length(); i++) {
            same = u8() == expected.charAt(i);
        }
        if (!same) {
            throw malformed("a signature other than \"" + expected + "\"");
        }
    }

    public void end() throws ConnectionException {
        int left = body.remaining() + (content == null ? 0 : content.length);
        if (left > 0) {
            throw malformed(left + " bytes too many");
        }
    }

    public int u8() throws ConnectionException {
        return Byte.toUnsignedInt(need(1).get());
    }

    public boolean flag() throws ConnectionException {
        return u8() != 0;
    }

    public int u32() throws ConnectionException {
        return need(4).getInt();
    }

    public long u64() throws ConnectionException {
        return need(8).getLong();
    }

    public ObjectHandle object() throws ConnectionException {
        return new ObjectHandle(u64());
    }

    public Version version() throws ConnectionException {
        return new Version(u8(), u8());
    }

    /** A blob; a null one reads as empty. */
    public byte[] blob() throws ConnectionException {
        int length = u32();
        if (content != null && length == content.length && !body.hasRemaining()) {
            byte[] taken = content;
            content = null;
            return taken;
        }
        int start = body.position();
        body.position(start + (length == NULL_BLOB ? 0 : checkCount(length, 1)));
        return Arrays.copyOfRange(body.array(), start, body.position());
    }

    /** Type {@code s}, without the spaces or NULs that pad it. */
    public String text() throws ConnectionException {
        byte[] field = blob();
        int end = field.length;
        while (end > 0 && (field[end - 1] == ' ' || field[end - 1] == 0)) {
            end--;
        }
        return new String(field, 0, end, UTF_8);
    }

    /** Type {@code ay}. */
    public byte[] array() throws IOException {
        return isPresent() ? blob() : new byte[0];
    }

    /** Type {@code au}, of at most {@code room} numbers. */
    public <T> List<T> list(int room, LongFunction<T> type) throws IOException {
        int count = isPresent() ? size() : 0;
        if (count > room) {
            throw malformed(count + " numbers where there was room for " + room);
        }
        return numbers(count, type);
    }

    <T> List<T> numbers(int count, LongFunction<T> type) throws ConnectionException {
        List<T> values = new ArrayList<>(checkCount(count, Long.BYTES));
        for (int i = 0; i < count; i++) {
            values.add(type.apply(u64()));
        }
        return Collections.unmodifiableList(values);
    }

    /** p11-kit reports a buffer that is too small as an array with a size and no data, and not as an error reply. */
    private boolean isPresent() throws IOException {
        if (flag()) {
            return true;
        }
        int needed = size();
        if (needed > 0) {
            throw new BufferTooSmallException(call, needed);
        }
        return false;
    }

    /** A size that comes without its data. */
    int size() throws ConnectionException {
        int size = u32();
        if (size < 0) {
            throw malformed("the size " + Integer.toUnsignedString(size));
        }
        return size;
    }

    /** Checks that so many items can follow, before anything is allocated for them. */
    private int checkCount(int count, int bytesEach) throws ConnectionException {
        if (count < 0 || count > body.remaining() / bytesEach) {
            throw malformed("a length that runs past its end");
        }
        return count;
    }

    private ByteBuffer need(int bytes) throws ConnectionException {
        if (body.remaining() < bytes) {
            throw malformed("too few bytes");
        }
        return body;
    }

    public ConnectionException malformed(String fault) {
        return ConnectionException.protocol("a reply to " + call + " with " + fault);
    }
}

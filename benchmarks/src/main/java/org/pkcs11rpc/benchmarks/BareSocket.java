package org.pkcs11rpc.benchmarks;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.SoftHsm;

/**
 * A blocking socket that speaks protocol version 1 to SoftHSM2 with none of the product's code. It has no deadline,
 * lock or recovery, and checks only that no reply is an error.
 */
final class BareSocket {
    private static final int HEADER_BYTES = 12;
    private static final int BUFFER_BYTES = 2 << 20;
    private static final int NULL_BLOB = -1;
    private static final byte PRESENT = 1;

    /** Small enough that the requests fit the socket's buffer while the replies wait to be read. */
    private static final int OBJECTS_AT_ONCE = 200;

    private static final int CKA_CLASS = 0;
    private static final int CKA_LABEL = 3;
    private static final int CKA_VALUE = 0x11;
    private static final int CKA_ID = 0x102;
    private static final int CKA_EC_PARAMS = 0x180;
    private static final long CKO_CERTIFICATE = 1;
    private static final long CKO_PRIVATE_KEY = 3;
    private static final long CKO_SECRET_KEY = 4;
    private static final int CKM_RSA_PKCS = 1;
    private static final int CKM_ECDSA = 0x1041;
    private static final int CKM_AES_CBC = 0x1082;
    private static final int CKM_AES_GCM = 0x1087;
    private static final long CKF_SERIAL_SESSION = 4;
    private static final long CKU_USER = 1;

    private final SocketChannel channel;
    private final ByteBuffer out = ByteBuffer.allocateDirect(BUFFER_BYTES);
    private final ByteBuffer in = ByteBuffer.allocateDirect(BUFFER_BYTES).flip();
    private long session;

    private BareSocket(SocketChannel channel) {
        this.channel = channel;
    }

    static BareSocket logIn() throws IOException {
        var socket = new BareSocket(SocketChannel.open(UnixDomainSocketAddress.of(System.getProperty("socket"))));
        socket.queue(new byte[] {1});
        socket.receive(1).get();
        byte[] greeting = "PRIVATE-GNOME-KEYRING-PKCS11-PROTOCOL-V-1".getBytes(US_ASCII);
        socket.call(Message.of("C_Initialize", "ayyay", array(greeting), (byte) 0, array(new byte[1])));
        long slot = numbers(socket.call(Message.of("C_GetSlotList", "yfu", PRESENT, 16)))[0];
        socket.session = socket.call(Message.of("C_OpenSession", "uu", slot, CKF_SERIAL_SESSION))
                .u64(0);
        socket.call(Message.of("C_Login", "uuay", socket.session, CKU_USER, array(SoftHsm.PIN.getBytes(US_ASCII))));
        return socket;
    }

    byte[] ecdsaFrames() {
        return signing(CKM_ECDSA, "ec", 32);
    }

    /** A SHA-256 DigestInfo has 51 bytes. */
    byte[] rsaFrames() {
        return signing(CKM_RSA_PKCS, "rsa", 51);
    }

    byte[] gcmFrames(int bytes) {
        long key = key(CKO_SECRET_KEY, "aes");
        return encrypting(
                Message.of("C_EncryptInit", "uMu", session, CKM_AES_GCM, 12, new byte[12], 96L, NULL_BLOB, 128L, key),
                bytes);
    }

    byte[] cbcFrames(int bytes) {
        long key = key(CKO_SECRET_KEY, "aes");
        return encrypting(Message.of("C_EncryptInit", "uMu", session, CKM_AES_CBC, 16, new byte[16], key), bytes);
    }

    /** Reads only what a key store must know of each EC key and certificate, and returns the number of keys. */
    int list(@Nullable String label) throws IOException {
        read(find(CKO_CERTIFICATE, label), CKA_VALUE);
        long[] keys = find(CKO_PRIVATE_KEY, label);
        read(keys, CKA_EC_PARAMS);
        return keys.length;
    }

    /** Buffers the frames. The buffer is sent when the next reply has to be waited for. */
    void queue(byte[] frames) {
        out.put(frames);
    }

    /** Reads the replies to an init call and to the call after it, and returns the length of the second. */
    int awaitOperation() throws IOException {
        skipReply();
        return skipReply();
    }

    private byte[] signing(int mechanism, String label, int bytes) {
        return frames(
                Message.of("C_SignInit", "uMu", session, mechanism, NULL_BLOB, key(CKO_PRIVATE_KEY, label)),
                Message.of("C_Sign", "uayfy", session, array(new byte[bytes]), 256));
    }

    private byte[] encrypting(Message init, int bytes) {
        return frames(init, Message.of("C_Encrypt", "uayfy", session, array(new byte[bytes]), bytes + 16));
    }

    private long key(long objectClass, String label) {
        try {
            return find(objectClass, label)[0];
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private long[] find(long objectClass, @Nullable String label) throws IOException {
        byte[] ofClass = classAttribute(objectClass);
        if (label == null) {
            call(Message.of("C_FindObjectsInit", "uaA", session, 1, ofClass));
        } else {
            byte[] name = label.getBytes(US_ASCII);
            call(Message.of(
                    "C_FindObjectsInit",
                    "uaA",
                    session,
                    2,
                    ofClass,
                    CKA_LABEL,
                    PRESENT,
                    name.length,
                    name.length,
                    name));
        }
        long[] found = numbers(call(Message.of("C_FindObjects", "ufu", session, 16 * 1024)));
        call(Message.of("C_FindObjectsFinal", "u", session));
        return found;
    }

    private void read(long[] objects, int value) throws IOException {
        for (int i = 0; i < objects.length + OBJECTS_AT_ONCE; i++) {
            if (i < objects.length) {
                queue(frames(Message.of(
                        "C_GetAttributeValue",
                        "uufA",
                        session,
                        objects[i],
                        3,
                        CKA_LABEL,
                        64,
                        CKA_ID,
                        64,
                        value,
                        2048)));
            }
            if (i >= OBJECTS_AT_ONCE) {
                skipReply();
            }
        }
    }

    private Message call(Message request) throws IOException {
        queue(frames(request));
        byte[] body = new byte[awaitBody()];
        in.get(body);
        return Message.raw(body);
    }

    private int skipReply() throws IOException {
        int length = awaitBody();
        in.position(in.position() + length);
        return length;
    }

    private int awaitBody() throws IOException {
        int length = receive(HEADER_BYTES).getInt(in.position() + 8);
        receive(HEADER_BYTES + length).position(in.position() + HEADER_BYTES);
        if (in.getInt(in.position()) == 0) {
            throw new IOException("The token answered 0x" + Long.toHexString(in.getLong(in.position() + 9)));
        }
        return length;
    }

    private ByteBuffer receive(int bytes) throws IOException {
        if (in.remaining() < bytes) {
            for (out.flip(); out.hasRemaining(); ) {
                channel.write(out);
            }
            out.clear();
            for (in.compact(); in.position() < bytes; ) {
                if (channel.read(in) < 0) {
                    throw new EOFException("The server hung up");
                }
            }
            in.flip();
        }
        return in;
    }

    private static byte[] frames(Message... messages) {
        ByteArrayOutputStream frames = new ByteArrayOutputStream();
        for (Message message : messages) {
            byte[] body = message.body();
            frames.writeBytes(ByteBuffer.allocate(HEADER_BYTES)
                    .putInt(0x10)
                    .putInt(0)
                    .putInt(body.length)
                    .array());
            frames.writeBytes(body);
        }
        return frames.toByteArray();
    }

    private static byte[] classAttribute(long objectClass) {
        return ByteBuffer.allocate(17)
                .putInt(CKA_CLASS)
                .put(PRESENT)
                .putInt(8)
                .putLong(objectClass)
                .array();
    }

    private static byte[] array(byte[] bytes) {
        return ByteBuffer.allocate(5 + bytes.length)
                .put(PRESENT)
                .putInt(bytes.length)
                .put(bytes)
                .array();
    }

    private static long[] numbers(Message reply) {
        ByteBuffer values = reply.values().position(1);
        return LongStream.generate(values::getLong).limit(values.getInt()).toArray();
    }
}

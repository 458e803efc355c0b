package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.objects.HandleCheck;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** Reads the value of a secret that the token is willing to show. */
final class Values {
    private static final int USUAL_BYTES = 2048;

    private Values() {}

    static byte[] read(Session session, CheckedHandle secret) throws IOException {
        Optional<Bytes> value = ask(session, secret, AttributeRoom.of(AttributeType.VALUE, USUAL_BYTES))
                .values()
                .get(AttributeType.VALUE);
        if (value.isEmpty()) {
            for (AttributeRoom needed : ask(session, secret, AttributeRoom.sizeOf(AttributeType.VALUE))
                    .sized()) {
                value = ask(session, secret, needed).values().get(AttributeType.VALUE);
            }
        }
        Bytes bytes = value.orElseThrow(() -> new IOException(
                "The token does not reveal this secret: it is sensitive or not extractable. Use it on the token."));
        try {
            return bytes.toArray();
        } finally {
            bytes.wipe();
        }
    }

    /** Reads a session object, and destroys it whatever happens. */
    static byte[] take(Session session, ObjectHandle secret) throws IOException {
        try {
            return read(session, new CheckedHandle(session, secret, HandleCheck.NONE));
        } finally {
            session.discard(secret);
        }
    }

    /** Restores the leading zeros that some tokens strip from a number. */
    static byte[] padded(byte[] number, int length) {
        if (number.length >= length) {
            return number;
        }
        byte[] whole = new byte[length];
        System.arraycopy(number, 0, whole, length - number.length, number.length);
        Arrays.fill(number, (byte) 0);
        return whole;
    }

    private static AttributeValues ask(Session session, CheckedHandle secret, AttributeRoom room) throws IOException {
        return secret.call(handle -> ObjectCalls.getAttributeValue(session.handle(), handle, List.of(room)));
    }
}

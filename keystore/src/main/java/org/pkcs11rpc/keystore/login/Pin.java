package org.pkcs11rpc.keystore.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CodingErrorAction;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.UserType;

/** A PIN in UTF-8, or the request to use the token's PIN pad. Closing it wipes it. */
public final class Pin implements AutoCloseable {
    private final byte @Nullable [] value;

    private Pin(byte @Nullable [] value) {
        this.value = value;
    }

    public static Pin pad() {
        return new Pin(null);
    }

    public static Pin empty() {
        return new Pin(new byte[0]);
    }

    /** A null or empty password gives none. The array is left as it is. */
    public static Optional<Pin> of(char @Nullable [] password) {
        if (password == null || password.length == 0) {
            return Optional.empty();
        }
        ByteBuffer encoded = ByteBuffer.allocate(3 * password.length);
        UTF_8.newEncoder().onMalformedInput(CodingErrorAction.REPLACE).encode(CharBuffer.wrap(password), encoded, true);
        Pin pin = new Pin(Arrays.copyOf(encoded.array(), encoded.position()));
        Arrays.fill(encoded.array(), (byte) 0);
        return Optional.of(pin);
    }

    /** As {@link #of}, and wipes the array. */
    public static Optional<Pin> take(char @Nullable [] password) {
        Optional<Pin> pin = of(password);
        if (password != null) {
            Arrays.fill(password, '\0');
        }
        return pin;
    }

    Request<Done> login(SessionHandle session, UserType user) {
        return SessionCalls.login(session, user, value);
    }

    boolean isPad() {
        return value == null;
    }

    boolean isSameAs(@Nullable Pin other) {
        return other != null && MessageDigest.isEqual(value, other.value);
    }

    Pin copy() {
        return new Pin(value == null ? null : value.clone());
    }

    @Override
    public void close() {
        if (value != null) {
            Arrays.fill(value, (byte) 0);
        }
    }
}

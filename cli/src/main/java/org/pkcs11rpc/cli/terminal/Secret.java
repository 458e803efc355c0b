package org.pkcs11rpc.cli.terminal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CodingErrorAction;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A PIN or a password, or the lack of one. Closing it wipes it, and every array that it gave out. */
public final class Secret implements AutoCloseable {
    private final char[] chars;
    private final byte[] utf8;

    /** Takes over the array. */
    public Secret(char[] chars) {
        ByteBuffer encoded = ByteBuffer.allocate(3 * chars.length);
        UTF_8.newEncoder().onMalformedInput(CodingErrorAction.REPLACE).encode(CharBuffer.wrap(chars), encoded, true);
        this.chars = chars;
        this.utf8 = Arrays.copyOf(encoded.array(), encoded.position());
        Arrays.fill(encoded.array(), (byte) 0);
    }

    public static Secret none() {
        return new Secret(new char[0]);
    }

    public boolean isNone() {
        return chars.length == 0;
    }

    /** Empty if there is no secret, which is the form that the key store expects. */
    public char[] chars() {
        return chars;
    }

    /** Null if there is no secret, which asks the token to use its PIN pad. */
    public byte @Nullable [] utf8() {
        return isNone() ? null : utf8;
    }

    public int lengthBytes() {
        return utf8.length;
    }

    @Override
    public void close() {
        Arrays.fill(chars, '\0');
        Arrays.fill(utf8, (byte) 0);
    }
}

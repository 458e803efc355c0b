package org.pkcs11rpc.keystore.files;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.text.Blanks;

/** Decodes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. It never guesses a legacy code page. */
public final class TextDecoder {
    /** Completes a sentence that starts with the file's name. */
    public static final String NOT_UNICODE =
            " is in a legacy code page such as Windows-1252, or has control characters. Save it as plain UTF-8 text";

    private static final Charset UTF_32LE = Charset.forName("UTF-32LE");
    private static final Charset UTF_32BE = Charset.forName("UTF-32BE");
    private static final String BYTE_ORDER_MARK = Character.toString(0xFEFF);
    private static final char DOS_END_OF_FILE = 0x1A;

    private TextDecoder() {}

    /** The text without byte-order mark and trailing blanks, or empty if it is not text. Leaves no other copy. */
    public static Optional<char[]> decode(byte[] content) {
        char[] buffer = new char[content.length];
        try {
            CharBuffer text = CharBuffer.wrap(buffer);
            if (!charset(content)
                    .newDecoder()
                    .decode(ByteBuffer.wrap(content), text, true)
                    .isUnderflow()) {
                return Optional.empty();
            }
            int end = text.flip().length();
            while (end > 0 && (Blanks.isBlank(buffer[end - 1]) || buffer[end - 1] == DOS_END_OF_FILE)) {
                end--;
            }
            if (text.limit(end).chars().anyMatch(c -> Character.isISOControl(c) && !Blanks.isBlank((char) c))) {
                return Optional.empty();
            }
            int start = end > 0 && buffer[0] == BYTE_ORDER_MARK.charAt(0) ? 1 : 0;
            return Optional.of(Arrays.copyOfRange(buffer, start, end));
        } finally {
            Arrays.fill(buffer, '\0');
        }
    }

    private static Charset charset(byte[] content) {
        // UTF-32LE comes first, since its mark starts with that of UTF-16LE.
        for (Charset charset : List.of(UTF_32LE, UTF_32BE, UTF_16LE, UTF_16BE)) {
            byte[] mark = BYTE_ORDER_MARK.getBytes(charset);
            if (content.length >= mark.length && Arrays.equals(content, 0, mark.length, mark, 0, mark.length)) {
                return charset;
            }
        }
        // Without a mark, the zero bytes in Latin letters and digits show the code unit's size and byte order.
        if (mostlyZero(content, 2, 4) && mostlyZero(content, 3, 4)) {
            return UTF_32LE;
        }
        if (mostlyZero(content, 0, 4) && mostlyZero(content, 1, 4)) {
            return UTF_32BE;
        }
        if (mostlyZero(content, 1, 2)) {
            return UTF_16LE;
        }
        return mostlyZero(content, 0, 2) ? UTF_16BE : UTF_8;
    }

    private static boolean mostlyZero(byte[] content, int offset, int unitBytes) {
        int zeros = 0;
        for (int at = offset; at < content.length; at += unitBytes) {
            zeros += content[at] == 0 ? 1 : 0;
        }
        return content.length % unitBytes == 0 && 2 * zeros > content.length / unitBytes;
    }
}

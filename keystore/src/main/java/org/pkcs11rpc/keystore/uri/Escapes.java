package org.pkcs11rpc.keystore.uri;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.HexFormat;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.rpc.types.Bytes;

/** The escaping rules for attribute values, and how to decode each. */
enum Escapes {
    /** Percent escapes. */
    PATH,
    /** Percent escapes. A {@code ;} is part of the value, and a line may be folded after it. */
    QUERY,
    /** {@code \;} and {@code \\}. A {@code %} or {@code #} stands for itself. */
    DRAFT_01;

    Bytes decode(String text, int start, int end) throws Pkcs11UriException {
        ByteArrayOutputStream value = new ByteArrayOutputStream();
        int at = start;
        while (at < end) {
            char c = text.charAt(at);
            if (c == '%' && this != DRAFT_01) {
                value.write(percentEscape(text, at, end));
                at += 3;
            } else if (c == '\\' && this == DRAFT_01) {
                value.write(backslashEscape(text, at, end));
                at += 2;
            } else if (c == ';' && this == QUERY) {
                value.write(c);
                at = afterFold(text, at + 1, end);
            } else {
                int literal = literal(text, at);
                value.writeBytes(Character.toString(literal).getBytes(UTF_8));
                at += Character.charCount(literal);
            }
        }
        return Bytes.of(value.toByteArray());
    }

    private static int percentEscape(String text, int at, int end) throws Pkcs11UriException {
        if (at + 2 >= end || !HexFormat.isHexDigit(text.charAt(at + 1)) || !HexFormat.isHexDigit(text.charAt(at + 2))) {
            throw new Pkcs11UriException(at, "expected two hexadecimal digits after %. Write a percent sign as %25");
        }
        return HexFormat.fromHexDigits(text, at + 1, at + 3);
    }

    private static char backslashEscape(String text, int at, int end) throws Pkcs11UriException {
        if (at + 1 >= end || (text.charAt(at + 1) != ';' && text.charAt(at + 1) != '\\')) {
            throw new Pkcs11UriException(at, "expected \\; or \\\\, since the URI is in the form of draft 01");
        }
        return text.charAt(at + 1);
    }

    private static int afterFold(String text, int start, int end) {
        int next = Blanks.skip(text, start, end);
        return text.substring(start, next).chars().anyMatch(c -> Blanks.isLineBreak((char) c)) ? next : start;
    }

    private int literal(String text, int at) throws Pkcs11UriException {
        if (Blanks.isLineBreak(text.charAt(at))) {
            throw new Pkcs11UriException(
                    at, "a line ends inside a value. Fold lines only beside the ; ? or & between two attributes");
        }
        int c = text.codePointAt(at);
        if ((Character.isISOControl(c) && c != '\t') || Character.getType(c) == Character.SURROGATE) {
            throw new Pkcs11UriException(at, "found a control or broken character. Percent-encode its bytes");
        }
        // In a path, other parsers would cut the URI at a #. In a query, one after a space looks like a comment.
        if (c == '#' && (this == PATH || (this == QUERY && Blanks.isBlank(text.charAt(at - 1))))) {
            throw new Pkcs11UriException(at, "write a # in a value as %23, and a comment on a line of its own");
        }
        return c;
    }
}

package org.pkcs11rpc.rpc.client;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.HexFormat;
import java.util.regex.Pattern;

/** Literal bytes: hexadecimal digits, {@code 'text'} for ASCII, and {@code u:1f} for a u64. Spaces mean nothing. */
final class Hex {
    private static final Pattern SHORTHAND = Pattern.compile("'([^']*)'|u:(\\p{XDigit}+)");

    private Hex() {}

    static byte[] bytes(String literal) {
        return HexFormat.of().parseHex(digits(literal));
    }

    static String digits(String literal) {
        return SHORTHAND
                .matcher(literal)
                .replaceAll(match -> match.group(1) != null
                        ? HexFormat.of().formatHex(match.group(1).getBytes(US_ASCII))
                        : "0".repeat(16 - match.group(2).length()) + match.group(2))
                .replaceAll("\\s", "");
    }
}

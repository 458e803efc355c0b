package org.pkcs11rpc.keystore.uri;

import java.util.HexFormat;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import org.pkcs11rpc.rpc.types.Bytes;

/** Writes RFC 7512. The result is printable ASCII, whatever the values hold. */
final class UriPrinter {
    private static final String UNRESERVED = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~";

    /** The RFC's {@code pk11-qchar} (no {@code ;} or space), minus {@code ?}, which our parser may reject. */
    private static final String QUERY_CHARACTERS = UNRESERVED + ":[]@!$'()*+,=/|";

    private static final Pattern PIN_ATTRIBUTE = Pattern.compile("(?i)(pin-value)=");
    private static final HexFormat PERCENT = HexFormat.of().withPrefix("%").withUpperCase();

    private UriPrinter() {}

    static String print(Attributes attributes, boolean withPin) {
        StringJoiner path = new StringJoiner(";", UriParser.SCHEME, "");
        for (PathAttribute known : PathAttribute.values()) {
            String literal = known == PathAttribute.ID ? "" : UNRESERVED;
            attributes.get(known).ifPresent(value -> path.add(known.key + "=" + escape(value, literal)));
        }
        attributes.path.forEach((name, value) -> {
            if (PathAttribute.named(name).isEmpty()) {
                path.add(name + "=" + escape(value, UNRESERVED));
            }
        });

        StringJoiner query = new StringJoiner("&", "?", "").setEmptyValue("");
        attributes.query.forEach((name, values) -> {
            if (!name.equals(AttributeNames.PIN_VALUE)) {
                values.forEach(value -> query.add(queryAttribute(name, value)));
            }
        });
        // The PIN goes last, since the parser rejects unknown attributes after it.
        if (withPin) {
            attributes
                    .first(AttributeNames.PIN_VALUE)
                    .ifPresent(pin -> query.add(queryAttribute(AttributeNames.PIN_VALUE, pin)));
        }
        return path.toString() + query;
    }

    static String escapeAll(byte[] value) {
        return PERCENT.formatHex(value);
    }

    private static String queryAttribute(String name, String value) {
        String escaped = escape(Bytes.utf8(value), QUERY_CHARACTERS);
        // The parser would reject an unescaped "pin-value=" inside a value as a missing separator.
        return name + "=" + PIN_ATTRIBUTE.matcher(escaped).replaceAll("$1%3D");
    }

    private static String escape(Bytes value, String literal) {
        StringBuilder escaped = new StringBuilder();
        for (byte b : value.toArray()) {
            if (b > 0 && literal.indexOf(b) >= 0) {
                escaped.append((char) b);
            } else {
                escaped.append('%').append(PERCENT.toHexDigits(b));
            }
        }
        return escaped.toString();
    }
}

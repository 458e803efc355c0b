package org.pkcs11rpc.keystore.uri;

import java.math.BigInteger;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Version;

/** The path attributes of RFC 7512, in the order in which p11tool prints them. */
enum PathAttribute {
    LIBRARY_DESCRIPTION(32),
    LIBRARY_MANUFACTURER(32),
    LIBRARY_VERSION(0),
    SLOT_DESCRIPTION(64),
    SLOT_MANUFACTURER(32),
    SLOT_ID(0),
    MODEL(16),
    MANUFACTURER(32),
    SERIAL(16),
    TOKEN(32),
    ID(0),
    OBJECT(0),
    TYPE(0);

    private static final Pattern VERSION = Pattern.compile("0*([0-9]{1,3})(?:\\.0*([0-9]{1,3}))?");
    private static final Pattern SLOT_NUMBER = Pattern.compile("0*([0-9]{1,20})");
    private static final Map<String, String> OLD_TYPE_NAMES = Map.of("secretkey", "secret-key");

    /** The name in a URI. */
    final String key = name().toLowerCase(Locale.ROOT).replace('_', '-');

    /** The size of the padded PKCS#11 field that holds the value, or 0 if there is none. */
    final int fieldBytes;

    PathAttribute(int fieldBytes) {
        this.fieldBytes = fieldBytes;
    }

    static Optional<PathAttribute> named(String key) {
        return Arrays.stream(values()).filter(known -> known.key.equals(key)).findFirst();
    }

    static String typeName(ObjectClass type) {
        return switch (type) {
            case DATA -> "data";
            case CERTIFICATE -> "cert";
            case PUBLIC_KEY -> "public";
            case PRIVATE_KEY -> "private";
            case SECRET_KEY -> "secret-key";
        };
    }

    static ObjectClass typeNamed(String written) {
        String name = written.toLowerCase(Locale.ROOT);
        return Arrays.stream(ObjectClass.values())
                .filter(type -> typeName(type).equals(OLD_TYPE_NAMES.getOrDefault(name, name)))
                .findFirst()
                .orElseThrow(
                        () -> new IllegalArgumentException("type must be private, public, cert, secret-key or data"));
    }

    /** Checks a value, and spells types and numbers one way, so that equal values have equal bytes. */
    Bytes canonical(Bytes value) {
        String text = Utf8.lenient(value);
        if (fieldBytes > 0 && text.startsWith("\0")) {
            throw new IllegalArgumentException(key + " starts with %00, which some tools read as \"any value\". Write "
                    + key + "= for an empty field, or leave it out");
        }
        return switch (this) {
            case TYPE -> Bytes.utf8(typeName(typeNamed(text)));
            case LIBRARY_VERSION -> Bytes.utf8(version(text).toString());
            case SLOT_ID -> Bytes.utf8(slotNumber(text));
            default -> value;
        };
    }

    private static Version version(String text) {
        Matcher parts = VERSION.matcher(text);
        if (parts.matches()) {
            int major = Integer.parseInt(parts.group(1));
            int minor = parts.group(2) == null ? 0 : Integer.parseInt(parts.group(2));
            if (major <= 255 && minor <= 255) {
                return new Version(major, minor);
            }
        }
        throw new IllegalArgumentException("library-version must be MAJOR or MAJOR.MINOR, each from 0 to 255");
    }

    private static String slotNumber(String text) {
        Matcher number = SLOT_NUMBER.matcher(text);
        if (!number.matches() || new BigInteger(number.group(1)).bitLength() > Long.SIZE) {
            throw new IllegalArgumentException("slot-id must be a decimal number of at most 64 bits");
        }
        return number.group(1);
    }
}

package org.pkcs11rpc.keystore.uri;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.pkcs11rpc.keystore.text.Suggestions;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.TokenInfo;

/** Decides what a path selects (RFC 7512 section 2.5), and explains a path that is likely to select nothing. */
final class UriMatcher {
    private static final char UNDECODABLE = 0xFFFD;

    private final Attributes attributes;
    private final List<String> unknownNames;

    UriMatcher(Attributes attributes) {
        this.attributes = attributes;
        this.unknownNames = attributes.path.keySet().stream()
                .filter(name -> PathAttribute.named(name).isEmpty())
                .toList();
    }

    boolean matches(LibraryInfo library) {
        return unknownNames.isEmpty()
                && field(PathAttribute.LIBRARY_DESCRIPTION, library.description())
                && field(PathAttribute.LIBRARY_MANUFACTURER, library.manufacturer())
                && exactly(PathAttribute.LIBRARY_VERSION, library.version().toString());
    }

    boolean matches(SlotId id, SlotInfo slot) {
        return unknownNames.isEmpty()
                && field(PathAttribute.SLOT_DESCRIPTION, slot.description())
                && field(PathAttribute.SLOT_MANUFACTURER, slot.manufacturer())
                && exactly(PathAttribute.SLOT_ID, Long.toUnsignedString(id.value()));
    }

    boolean matches(TokenInfo token) {
        return unknownNames.isEmpty()
                && field(PathAttribute.MODEL, token.model())
                && field(PathAttribute.MANUFACTURER, token.manufacturer())
                && field(PathAttribute.SERIAL, token.serial())
                && field(PathAttribute.TOKEN, token.label());
    }

    boolean matches(ObjectClass type, Bytes label, Bytes id) {
        return unknownNames.isEmpty()
                && exactly(PathAttribute.TYPE, PathAttribute.typeName(type))
                && absentOr(PathAttribute.ID, id::equals)
                && absentOr(PathAttribute.OBJECT, wanted -> Utf8.nfc(wanted).equals(Utf8.nfc(label)));
    }

    List<String> hints() {
        List<String> hints = new ArrayList<>();
        unknownNames.forEach(name -> hints.add(unknownNameHint(name)));
        for (PathAttribute attribute : PathAttribute.values()) {
            int width = attributes.get(attribute).map(UriMatcher::width).orElse(0);
            if (attribute.fieldBytes > 0 && width > attribute.fieldBytes) {
                hints.add(
                        "The value of " + attribute.key + " has " + width + " bytes, but its PKCS#11 field holds only "
                                + attribute.fieldBytes + ", so it matches nothing.");
            }
        }
        attributes.get(PathAttribute.ID).flatMap(UriMatcher::hexIdHint).ifPresent(hints::add);
        return List.copyOf(hints);
    }

    /** A fixed-width field without the spaces or NULs that fill it. One that starts with a NUL is empty, as in C. */
    static String unpadded(String field) {
        int end = field.startsWith("\0") ? 0 : field.length();
        while (end > 0 && (field.charAt(end - 1) == ' ' || field.charAt(end - 1) == 0)) {
            end--;
        }
        return field.substring(0, end);
    }

    private boolean field(PathAttribute attribute, String actual) {
        return absentOr(
                attribute,
                wanted -> width(wanted) <= attribute.fieldBytes
                        && Utf8.nfc(unpadded(Utf8.lenient(wanted))).equals(Utf8.nfc(unpadded(actual))));
    }

    private boolean exactly(PathAttribute attribute, String actual) {
        return absentOr(attribute, Bytes.utf8(actual)::equals);
    }

    private boolean absentOr(PathAttribute attribute, Predicate<Bytes> test) {
        return attributes.get(attribute).map(test::test).orElse(true);
    }

    /** The fewest bytes that a field needs for this value. An undecodable character counts as one byte. */
    private static int width(Bytes value) {
        String text = unpadded(Utf8.lenient(value)).replace(UNDECODABLE, '?');
        return Math.min(Bytes.utf8(text).length(), Bytes.utf8(Utf8.nfc(text)).length());
    }

    private static String unknownNameHint(String name) {
        String hint = "The path attribute " + name + " is unknown, so it matches nothing.";
        if (name.startsWith("x-") || AttributeNames.STANDARD_QUERY.contains(name)) {
            return hint + " If it is a setting, put it after the ?.";
        }
        List<String> known =
                Arrays.stream(PathAttribute.values()).map(each -> each.key).toList();
        Optional<String> meant = switch (name) {
            case "label", "alias" -> Optional.of("object or token");
            case "slot" -> Optional.of("slot-id");
            default -> Suggestions.nearest(name, known);
        };
        return hint + meant.map(real -> " Did you mean " + real + "?").orElse("");
    }

    private static Optional<String> hexIdHint(Bytes id) {
        String written = Utf8.lenient(id);
        String digits = written.replaceFirst("^0[xX]", "").replace(":", "");
        if (digits.isEmpty() || !digits.chars().allMatch(HexFormat::isHexDigit)) {
            return Optional.empty();
        }
        byte[] meant = HexFormat.of().parseHex(digits.length() % 2 == 0 ? digits : "0" + digits);
        return Optional.of("id=" + written + " is read as ASCII text. For bytes in hexadecimal, write id="
                + UriPrinter.escapeAll(meant) + ".");
    }
}

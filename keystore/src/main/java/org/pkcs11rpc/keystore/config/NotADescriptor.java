package org.pkcs11rpc.keystore.config;

import java.math.BigInteger;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.keystore.files.BinaryFormat;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/**
 * Explains why a file is not a descriptor, and what to write instead. The file may hold secrets, so only a library
 * path, a slot number and a socket address are ever quoted from it.
 */
final class NotADescriptor {
    static final String WRITE_A_URI =
            "A descriptor is a text file with one URI, such as pkcs11:token=web?x-remote=unix:path=/run/p11-kit/hsm";

    private static final Pattern LIBRARY = Pattern.compile("(?m)^library\\h*+=\\h*+\"?([^\"#\\n]*)");
    private static final Pattern SLOT =
            Pattern.compile("(?m)^slot\\h*+=\\h*+(?:0[xX](\\p{XDigit}{1,16})|(\\d{1,19}))\\b");
    private static final Pattern SLOT_INDEX = Pattern.compile("(?m)^slotListIndex\\h*+=");
    private static final Pattern ADDRESS = Pattern.compile("(?m)(?:^|P11_KIT_SERVER_ADDRESS[= ])[\"']?"
            + "(unix:path=[\\w/.@+-]+|vsock:cid=\\d+;port=\\d+|(?:tls|tcp)://[\\w.:\\[\\]-]+$)");

    private NotADescriptor() {}

    /** Completes a sentence that starts with the file's name. */
    static String explain(BinaryFormat format) {
        String remedy = switch (format) {
            case JKS, JCEKS, PKCS12 ->
                "Open it with the key store type " + format + ", or import its keys into the token. ";
            case DER -> "Import it into the token. ";
        };
        return " is " + format.description + ", not a descriptor. " + remedy + WRITE_A_URI;
    }

    /** Completes a sentence that starts with the file's name. */
    static String explain(String text) {
        if (text.isBlank()) {
            return " is empty, or has only comments. " + WRITE_A_URI;
        }
        if (text.contains("-----BEGIN ")) {
            return " is a PEM file, not a descriptor. Import it into the token. " + WRITE_A_URI;
        }
        Matcher library = LIBRARY.matcher(text);
        if (library.find()) {
            return " is a SunPKCS11 configuration, not a descriptor. Write this instead: "
                    + uriForSunPkcs11(library.group(1).strip(), text);
        }
        Matcher address = ADDRESS.matcher(text);
        if (address.find()) {
            return " holds the address of a p11-kit server, not a URI. Write this instead: pkcs11:?x-remote="
                    + address.group(1);
        }
        return " does not start with pkcs11: (comment lines start with #). " + WRITE_A_URI;
    }

    private static String uriForSunPkcs11(String library, String text) {
        Pkcs11Uri uri = slot(text)
                .map(number -> Pkcs11Uri.empty().withPathAttribute("slot-id", number))
                .orElse(Pkcs11Uri.empty());
        String note =
                SLOT_INDEX.matcher(text).find() ? " (in place of slotListIndex, put token=LABEL before the ?)" : "";
        try {
            return uri.withQueryAttribute("module-path", library) + note;
        } catch (IllegalArgumentException notAbsolute) {
            return uri + "?module-path=/ABSOLUTE/PATH/OF/THE/LIBRARY" + note;
        }
    }

    private static Optional<String> slot(String text) {
        Matcher slot = SLOT.matcher(text);
        if (!slot.find()) {
            return Optional.empty();
        }
        return Optional.of(slot.group(1) == null ? slot.group(2) : new BigInteger(slot.group(1), 16).toString());
    }
}

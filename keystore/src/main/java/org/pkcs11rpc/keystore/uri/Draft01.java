package org.pkcs11rpc.keystore.uri;

import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.rpc.types.Bytes;

/** Recognises the syntax of draft-pechanec-pkcs11uri-01, in which the same text can mean other bytes. */
final class Draft01 {
    private static final Pattern QUERY_START = Pattern.compile("\\?[\\h\\v]*+[A-Za-z0-9_-]++\\h*+=");

    private Draft01() {}

    /** The draft has no query, and lets a value hold a {@code ?}. So only {@code ?name=} ends its path. */
    static int pathEnd(String text, int start, int end) {
        Matcher query = QUERY_START.matcher(text).region(start, end);
        return query.find() ? query.start() : end;
    }

    /** Whether the path uses syntax that only draft 01 has. */
    static boolean isUsedBy(String path) {
        boolean objectType = false;
        boolean hexId = false;
        for (String attribute : path.split(";", -1)) {
            String[] parts = attribute.split("=", 2);
            if (parts.length == 2) {
                String name = Blanks.strip(parts[0]);
                if (name.equalsIgnoreCase(AttributeNames.PASSPHRASE_DIALOG)) {
                    return true;
                }
                objectType |= name.equalsIgnoreCase("objecttype");
                hexId |= name.equalsIgnoreCase("id")
                        && hexId(Blanks.strip(parts[1]))
                                .filter(id -> !id.isEmpty())
                                .isPresent();
            }
        }
        return (objectType && hexId) || path.contains("\\;") || path.contains("\\\\");
    }

    /** Reads an id such as {@code 69:95:3e}. */
    static Optional<Bytes> hexId(String written) {
        try {
            return Optional.of(Bytes.of(HexFormat.ofDelimiter(":").parseHex(written)));
        } catch (IllegalArgumentException notHex) {
            return Optional.empty();
        }
    }
}

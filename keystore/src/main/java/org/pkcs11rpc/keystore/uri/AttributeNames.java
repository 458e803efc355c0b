package org.pkcs11rpc.keystore.uri;

import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/** Attribute names, and the older spellings that stand for them. */
final class AttributeNames {
    static final String PIN_VALUE = "pin-value";
    static final String PIN_SOURCE = "pin-source";
    static final String MODULE_PATH = "module-path";
    static final String PASSPHRASE_DIALOG = "passphrasedialog";

    /** The query attributes of RFC 7512. Unlike vendor attributes, they may not repeat. */
    static final Set<String> STANDARD_QUERY = Set.of(PIN_VALUE, PIN_SOURCE, MODULE_PATH, "module-name");

    /** The query attributes that locate the token. If one were overlooked, the default server would be used. */
    static final Set<String> ADDRESSES = Set.of("x-remote", MODULE_PATH);

    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9_-]+");
    private static final Pattern MISSPELT_PIN_VALUE = Pattern.compile("(x-)?pin([-_]?value)?");
    private static final Map<String, String> OLD_SPELLINGS =
            Map.of("objecttype", "type", "object-type", "type", "pinfile", PIN_SOURCE);

    private AttributeNames() {}

    /** The name as RFC 7512 spells it. */
    static String canonical(String written) {
        String name = written.toLowerCase(Locale.ROOT);
        return OLD_SPELLINGS.getOrDefault(name, name);
    }

    /** Validates a name that will be stored and may be printed, and returns its {@link #canonical} form. */
    static String checked(String written) {
        if (!NAME.matcher(written).matches()) {
            throw new IllegalArgumentException("expected name=value, with a name of letters, digits, - and _");
        }
        String name = canonical(written);
        // A misspelt pin-value would count as a vendor attribute, and the PIN would then be printed.
        if (!name.equals(PIN_VALUE) && MISSPELT_PIN_VALUE.matcher(name).matches()) {
            throw new IllegalArgumentException("the attribute for a PIN is spelt pin-value");
        }
        return name;
    }

    static boolean isPinAttribute(String name) {
        return name.equals(PIN_VALUE) || name.equals(PIN_SOURCE) || name.equals(PASSPHRASE_DIALOG);
    }

    /** Whether this is clearly an attribute name, and not the rest of a value that contains a separator. */
    static boolean isRecognized(String name) {
        return name.startsWith("x-")
                || isPinAttribute(name)
                || STANDARD_QUERY.contains(name)
                || PathAttribute.named(name).isPresent();
    }
}

package org.pkcs11rpc.provider.cipher;

import java.util.List;
import java.util.stream.Stream;

/**
 * The names of one cipher service. Its mode and padding are fixed, but they must still be checked: the JCA sets them
 * when it finds the service by an alias, and it tries {@code AES} or {@code RSA} for any transformation that has no
 * service of its own.
 *
 * @param keyBits the key size that the name requires, or {@link #ANY_SIZE}
 */
record Transformation(String name, List<String> aliases, int keyBits) {
    static final int ANY_SIZE = 0;
    static final int MODE = 1;
    static final int PADDING = 2;

    /** Whether any of the names has this {@link #MODE} or {@link #PADDING}. */
    boolean hasPart(int index, String part) {
        return Stream.concat(Stream.of(name), aliases.stream())
                .map(each -> each.split("/", 3))
                .anyMatch(parts -> index < parts.length && parts[index].equalsIgnoreCase(part));
    }
}

package org.pkcs11rpc.provider.cipher;

import java.security.NoSuchAlgorithmException;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.NoSuchPaddingException;

/**
 * The names of one cipher. Each has its mode and padding built in, but the JCA still sets them when it found the service by
 * an alias, and it tries {@code AES} and {@code RSA} for every transformation that has no service.
 *
 * @param keyBits the key size that the name demands
 */
record Transformation(String name, List<String> aliases, int keyBits) {
    static final int ANY_SIZE = 0;

    void requireMode(String mode) throws NoSuchAlgorithmException {
        if (!hasPart(1, mode)) {
            throw new NoSuchAlgorithmException("The mode " + mode + " is not offered, or not with this padding");
        }
    }

    void requirePadding(String padding) throws NoSuchPaddingException {
        if (!hasPart(2, padding)) {
            throw new NoSuchPaddingException("The padding " + padding + " is not offered");
        }
    }

    private boolean hasPart(int index, String part) {
        return Stream.concat(Stream.of(name), aliases.stream())
                .map(each -> each.split("/", 3))
                .anyMatch(parts -> index < parts.length && parts[index].equalsIgnoreCase(part));
    }
}

package org.pkcs11rpc.cli.doctor;

import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.Arrays;

/** Test data, and checks of what a token made of it. */
final class Checks {
    private static final SecureRandom RANDOM = new SecureRandom();

    private Checks() {}

    static byte[] random(int length) {
        byte[] bytes = new byte[length];
        RANDOM.nextBytes(bytes);
        return bytes;
    }

    static void require(boolean holds, String otherwise) throws GeneralSecurityException {
        if (!holds) {
            throw new GeneralSecurityException(otherwise);
        }
    }

    static void same(byte[] expected, byte[] actual, String subject) throws GeneralSecurityException {
        require(Arrays.equals(expected, actual), subject + " is wrong, although the token reported no error.");
    }
}

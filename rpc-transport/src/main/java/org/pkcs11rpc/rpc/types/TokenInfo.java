package org.pkcs11rpc.rpc.types;

/**
 * A {@code CK_TOKEN_INFO}. Text comes without the padding of its field. A count that the token does not disclose is
 * negative, and a maximum of 0 means "no limit".
 */
public record TokenInfo(
        String label,
        String manufacturer,
        String model,
        String serial,
        long flags,
        long maxSessions,
        long sessions,
        long maxReadWriteSessions,
        long readWriteSessions,
        long maxPinBytes,
        long minPinBytes,
        long totalPublicMemory,
        long freePublicMemory,
        long totalPrivateMemory,
        long freePrivateMemory,
        Version hardwareVersion,
        Version firmwareVersion,
        String utcTime) {

    /** The {@code CKF_} bits of a token. */
    public enum Flag {
        RNG(0x1),
        WRITE_PROTECTED(0x2),
        LOGIN_REQUIRED(0x4),
        USER_PIN_INITIALIZED(0x8),
        PROTECTED_AUTHENTICATION_PATH(0x100),
        TOKEN_INITIALIZED(0x400),
        USER_PIN_COUNT_LOW(0x1_0000),
        USER_PIN_FINAL_TRY(0x2_0000),
        USER_PIN_LOCKED(0x4_0000),
        USER_PIN_TO_BE_CHANGED(0x8_0000),
        SO_PIN_COUNT_LOW(0x10_0000),
        SO_PIN_FINAL_TRY(0x20_0000),
        SO_PIN_LOCKED(0x40_0000);

        private final long bit;

        Flag(long bit) {
            this.bit = bit;
        }
    }

    public boolean has(Flag flag) {
        return (flags & flag.bit) != 0;
    }
}

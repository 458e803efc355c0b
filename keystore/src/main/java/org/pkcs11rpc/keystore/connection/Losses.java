package org.pkcs11rpc.keystore.connection;

import java.util.EnumSet;
import java.util.Set;
import org.pkcs11rpc.rpc.types.ReturnCode;

/** The codes by which a module says that what a connection had built up is gone. */
public final class Losses {
    private static final Set<ReturnCode> SESSION = EnumSet.of(
            ReturnCode.SESSION_HANDLE_INVALID,
            ReturnCode.SESSION_CLOSED,
            ReturnCode.DEVICE_REMOVED,
            ReturnCode.TOKEN_NOT_PRESENT,
            ReturnCode.TOKEN_NOT_RECOGNIZED,
            ReturnCode.SLOT_ID_INVALID,
            ReturnCode.CRYPTOKI_NOT_INITIALIZED);

    private Losses() {}

    public static boolean isSessionLost(ReturnCode code) {
        return SESSION.contains(code);
    }

    /** A stale handle, which is also how most modules answer for a private key once the login is gone. */
    public static boolean isHandleLost(ReturnCode code) {
        return switch (code) {
            case OBJECT_HANDLE_INVALID,
                    KEY_HANDLE_INVALID,
                    WRAPPING_KEY_HANDLE_INVALID,
                    UNWRAPPING_KEY_HANDLE_INVALID -> true;
            default -> false;
        };
    }
}

package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.util.EnumSet;
import java.util.Set;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.ReturnCode;

/**
 * The codes that report trouble with the module, and so do not answer the question that was asked. None of them may be taken
 * to mean "absent", "not offered" or "wrong PIN".
 */
public final class Faults {
    private static final Set<ReturnCode> SESSION = EnumSet.of(
            ReturnCode.SESSION_HANDLE_INVALID,
            ReturnCode.SESSION_CLOSED,
            ReturnCode.DEVICE_REMOVED,
            ReturnCode.TOKEN_NOT_PRESENT,
            ReturnCode.TOKEN_NOT_RECOGNIZED,
            ReturnCode.SLOT_ID_INVALID,
            ReturnCode.CRYPTOKI_NOT_INITIALIZED);

    private static final Set<ReturnCode> DEVICE = EnumSet.of(
            ReturnCode.DEVICE_ERROR,
            ReturnCode.DEVICE_MEMORY,
            ReturnCode.HOST_MEMORY,
            ReturnCode.TOKEN_RESOURCE_EXCEEDED,
            ReturnCode.CANT_LOCK,
            ReturnCode.MUTEX_BAD,
            ReturnCode.MUTEX_NOT_LOCKED,
            ReturnCode.FIPS_SELF_TEST_FAILED,
            ReturnCode.LIBRARY_LOAD_FAILED);

    private Faults() {}

    /** Whether the same question may be answered when it is asked again. */
    public static boolean isFault(ReturnCode code) {
        return isSessionLost(code)
                || isDeviceFault(code)
                || code == ReturnCode.GENERAL_ERROR
                || code == ReturnCode.FUNCTION_FAILED;
    }

    /** Whether a failure is a fault of the module or a lost connection. */
    public static boolean isTransient(IOException failure) {
        if (failure instanceof ConnectionException lost) {
            return lost.reason() == ConnectionException.Reason.LOST;
        }
        Throwable reason = failure instanceof Pkcs11Exception ? failure : failure.getCause();
        return reason instanceof Pkcs11Exception refusal && isFault(refusal.code());
    }

    /** Whether another template may be taken. Modules answer one that they dislike with the vaguer faults too. */
    public static boolean mayBlameTemplate(ReturnCode code) {
        return !isSessionLost(code) && !isDeviceFault(code);
    }

    /** A fault that concerns the whole device. The vaguer ones may concern a single odd object. */
    public static boolean isDeviceFault(ReturnCode code) {
        return DEVICE.contains(code);
    }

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

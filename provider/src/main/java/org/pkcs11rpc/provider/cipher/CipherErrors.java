package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.ProviderException;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Set;
import javax.crypto.AEADBadTagException;
import javax.crypto.BadPaddingException;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.ReturnCode;

/** Distinguishes a bad ciphertext from a token failure, and hides why a ciphertext is bad. */
final class CipherErrors {
    /**
     * The return codes that a ciphertext cannot cause. Every other code counts as a bad ciphertext: tokens report bad
     * padding as a general error or a device error, and treating one code differently would create a padding oracle.
     */
    private static final Set<ReturnCode> UNRELATED_TO_CIPHERTEXT = EnumSet.of(
            ReturnCode.CANCEL,
            ReturnCode.DEVICE_MEMORY,
            ReturnCode.FUNCTION_CANCELED,
            ReturnCode.FUNCTION_NOT_SUPPORTED,
            ReturnCode.FUNCTION_REJECTED,
            ReturnCode.HOST_MEMORY,
            ReturnCode.KEY_FUNCTION_NOT_PERMITTED,
            ReturnCode.KEY_HANDLE_INVALID,
            ReturnCode.MECHANISM_INVALID,
            ReturnCode.OBJECT_HANDLE_INVALID,
            ReturnCode.OPERATION_ACTIVE,
            ReturnCode.OPERATION_NOT_INITIALIZED,
            ReturnCode.PIN_EXPIRED,
            ReturnCode.PIN_INCORRECT,
            ReturnCode.PIN_LOCKED,
            ReturnCode.SESSION_READ_ONLY,
            ReturnCode.TOKEN_WRITE_PROTECTED,
            ReturnCode.UNWRAPPING_KEY_HANDLE_INVALID,
            ReturnCode.USER_NOT_LOGGED_IN);

    /** OpenSC returns the last for an operation that the card lacks. */
    private static final Set<ReturnCode> NOT_IMPLEMENTED = EnumSet.of(
            ReturnCode.FUNCTION_NOT_SUPPORTED, ReturnCode.MECHANISM_INVALID, ReturnCode.TOKEN_NOT_RECOGNIZED);

    private CipherErrors() {}

    static boolean isBadCiphertext(IOException failure) {
        return failure instanceof Pkcs11Exception refusal
                && (refusal.call() == Call.DECRYPT
                        || refusal.call() == Call.DECRYPT_FINAL
                        || refusal.call() == Call.UNWRAP_KEY)
                && !UNRELATED_TO_CIPHERTEXT.contains(refusal.code())
                && !Faults.isSessionLost(refusal.code());
    }

    /** Whether a failure to decrypt a ciphertext that is known to be good shows that the token lacks the mechanism. */
    static boolean failsMechanism(IOException failure) {
        return isBadCiphertext(failure)
                || (failure instanceof Pkcs11Exception refusal
                        && refusal.call() == Call.DECRYPT
                        && NOT_IMPLEMENTED.contains(refusal.code()));
    }

    /** Returns an exception of the same type with a fixed message and no cause. */
    static BadPaddingException withoutDetail(BadPaddingException failure) {
        String message = "Decryption failed: the ciphertext is damaged, or is for another key or other parameters";
        return failure instanceof AEADBadTagException
                ? new AEADBadTagException(message)
                : new BadPaddingException(message);
    }

    static ProviderException unchecked(String what, IOException cause) {
        return new ProviderException(what + " was not completed. " + cause.getMessage(), cause);
    }

    /** Returns the token's output if it has the expected length, and otherwise wipes it and throws. */
    static byte[] requireLength(byte[] output, long expected) throws IOException {
        if (output.length != expected) {
            Arrays.fill(output, (byte) 0);
            throw new IOException("The token gave " + output.length + " bytes where " + expected + " were due");
        }
        return output;
    }
}

package org.pkcs11rpc.keystore.events;

import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.ReturnCode;

/** Text for recordings and metrics, which more people see than the log. */
public final class Redacted {
    private Redacted() {}

    /** Hides a command, since any of its words may be a secret. */
    public static String address(Transport address) {
        String text = address.toString();
        return text.startsWith("|") ? "command" : text;
    }

    /** The kind of a failure. Its message may quote a command. */
    static @Nullable String failure(@Nullable Exception failure) {
        if (failure instanceof Pkcs11Exception refusal) {
            return ReturnCode.nameOf(refusal.value());
        } else if (failure instanceof ConnectionException lost) {
            return lost.reason().name();
        }
        return failure == null ? null : failure.getClass().getSimpleName();
    }
}

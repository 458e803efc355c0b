package org.pkcs11rpc.keystore.login;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** The token rejected a PIN, or a PIN is needed and there is none that may be sent. */
public final class PinException extends IOException {
    private static final long serialVersionUID = 1L;

    public PinException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}

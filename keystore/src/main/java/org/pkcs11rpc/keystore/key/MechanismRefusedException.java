package org.pkcs11rpc.keystore.key;

import java.io.IOException;

/** The token would not start a mechanism with a key. It has seen no data, so another mechanism may be tried. */
public final class MechanismRefusedException extends IOException {
    private static final long serialVersionUID = 1L;

    MechanismRefusedException(String message, IOException cause) {
        super(message, cause);
    }
}

package org.pkcs11rpc.rpc.error;

import java.io.IOException;

/** The server, or the protocol, cannot take a request. Nothing was sent, and the connection is unharmed. */
public final class UnsupportedRequestException extends IOException {
    private static final long serialVersionUID = 1L;

    public UnsupportedRequestException(String message) {
        super(message);
    }
}

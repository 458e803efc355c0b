package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.net.UnknownHostException;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** The one wording for a connection that could not be made. */
final class Unreachable {
    private Unreachable() {}

    static IOException because(Transport transport, IOException cause, String remedy) {
        if (cause instanceof ConnectionException || Thread.currentThread().isInterrupted()) {
            return cause;
        }
        String detail = cause instanceof UnknownHostException ? "unknown host" : cause.getMessage();
        return new ConnectionException(
                ConnectionException.Reason.UNREACHABLE,
                "Cannot connect to " + transport + ": " + detail + ". " + remedy,
                cause);
    }
}

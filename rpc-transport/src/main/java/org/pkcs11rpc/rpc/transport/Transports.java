package org.pkcs11rpc.rpc.transport;

import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.UnknownHostException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** Error handling that the transports share. */
final class Transports {
    private Transports() {}

    /** Only logs a failure, since no caller could act on it. */
    static void closeQuietly(@Nullable Closeable resource) {
        try {
            if (resource != null) {
                resource.close();
            }
        } catch (IOException e) {
            System.getLogger("org.pkcs11rpc").log(Level.DEBUG, "Could not close a stream", e);
        }
    }

    static IOException cannotConnect(Transport transport, IOException cause, String remedy) {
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

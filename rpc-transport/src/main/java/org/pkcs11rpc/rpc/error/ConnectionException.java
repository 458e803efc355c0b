package org.pkcs11rpc.rpc.error;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A call failed because of the connection. If the request had been sent, the module may or may not have run it. */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class ConnectionException extends IOException {
    private static final long serialVersionUID = 1L;

    /** What went wrong. */
    public enum Reason {
        /** No connection could be made. */
        UNREACHABLE,
        /** The connection ended. */
        LOST,
        /** The deadline passed. */
        TIMEOUT,
        /** The peer broke the p11-kit protocol. */
        PROTOCOL
    }

    private final Reason reason;

    public ConnectionException(Reason reason, String message) {
        this(reason, message, null);
    }

    public ConnectionException(Reason reason, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.reason = reason;
    }

    /** The peer broke the protocol in the way described. */
    public static ConnectionException protocol(String fault) {
        return new ConnectionException(
                Reason.PROTOCOL,
                "The peer sent " + fault
                        + ". Check that the address leads to a p11-kit server, and that nothing else writes to the stream.");
    }

    public Reason reason() {
        return reason;
    }
}

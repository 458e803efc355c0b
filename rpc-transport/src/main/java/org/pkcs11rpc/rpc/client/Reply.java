package org.pkcs11rpc.rpc.client;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.link.Exchange;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.ReturnCode;

/**
 * The answer to one request of a {@link Batch}. It is for one thread at a time.
 *
 * @param <T> the call's result
 */
public final class Reply<T> {
    private static final Logger TRACE = System.getLogger("org.pkcs11rpc.trace");

    private final Pkcs11Client client;
    private final Request<T> request;
    private final Exchange exchange;
    private @Nullable T value;
    private @Nullable IOException failure;

    Reply(Pkcs11Client client, Request<T> request, Exchange exchange) {
        this.client = client;
        this.request = request;
        this.exchange = exchange;
    }

    /** The result, waiting for it until the batch's deadline. */
    public T get() throws IOException {
        return get(exchange.deadline());
    }

    /**
     * The result. After a time-out or an interrupt it can be asked for again.
     *
     * @throws Pkcs11Exception if the module refused the call
     * @throws ConnectionException if no answer came
     * @throws InterruptedIOException if the thread was interrupted; its flag stays set
     */
    public T get(Deadline deadline) throws IOException {
        if (value == null && failure == null) {
            decode(await(deadline));
        }
        if (value == null) {
            throw requireNonNull(failure);
        }
        return value;
    }

    /** Waits for the call's return code. Use this in place of {@link #get()} when an error code is expected. */
    public ReturnCode code() throws IOException {
        try {
            get();
            return ReturnCode.OK;
        } catch (Pkcs11Exception e) {
            return e.code();
        }
    }

    private byte[] await(Deadline deadline) throws IOException {
        if (!exchange.isSent()) {
            throw new IllegalStateException("Send the batch before asking for its replies");
        }
        try {
            return client.link().await(exchange, deadline);
        } catch (ConnectionException e) {
            throw new ConnectionException(e.reason(), request + ": " + e.getMessage(), e.getCause());
        }
    }

    private void decode(byte[] body) {
        try {
            byte[] head = exchange.head();
            value = head == null
                    ? request.decode(client.dialect(), body)
                    : request.decode(client.dialect(), head, body);
        } catch (IOException e) {
            failure = e;
            if (e instanceof ConnectionException violation) {
                client.link().fail(violation);
            }
        } finally {
            if (value != body) {
                Arrays.fill(body, (byte) 0);
            }
        }
        if (TRACE.isLoggable(Level.TRACE)) {
            String outcome = failure instanceof Pkcs11Exception refusal
                    ? ReturnCode.nameOf(refusal.value())
                    : failure == null ? "CKR_OK" : "malformed";
            TRACE.log(
                    Level.TRACE,
                    () -> client + " " + request + " " + outcome + " " + exchange.elapsedNanos() / 1000 + " us");
        }
    }
}

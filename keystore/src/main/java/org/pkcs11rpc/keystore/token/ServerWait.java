package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.pkcs11rpc.keystore.connection.ConnectionFactory;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.Deadline;

/** One wait for a server or a token that is not up yet. */
final class ServerWait {
    /** One look for the tokens. It must not log in, since it is repeated. */
    interface Search {
        List<Token> run() throws IOException;
    }

    private static final Logger LOG = System.getLogger("org.pkcs11rpc.connection");

    private static final long FIRST_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(25);
    private static final long MAX_PAUSE_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final String limit;
    private final Deadline deadline;
    private final CountDownLatch closing;

    ServerWait(Duration limit, CountDownLatch closing) {
        this.limit = limit.toMillisPart() == 0 ? limit.toSeconds() + " s" : limit.toMillis() + " ms";
        this.deadline = Deadline.after(limit);
        this.closing = closing;
    }

    List<Token> until(Search search) throws IOException {
        boolean waited = false;
        for (long pause = FIRST_PAUSE_NANOS; ; pause = Math.min(2 * pause, MAX_PAUSE_NANOS)) {
            try {
                List<Token> found = search.run();
                if (waited) {
                    LOG.log(Level.INFO, "The wait is over: found " + found.get(0));
                }
                return found;
            } catch (IOException e) {
                requireHope(e);
                LOG.log(
                        waited ? Level.DEBUG : Level.WARNING,
                        "Waiting for the token, for up to " + limit + ". " + e.getMessage());
                waited = true;
            }
            sleep(Math.min(pause, deadline.remainingNanos()));
        }
    }

    /** A server that is starting fails in many ways, but it does not speak another protocol. */
    private void requireHope(IOException failure) throws IOException {
        if (closing.getCount() == 0) {
            throw ConnectionFactory.closed();
        }
        if (failure instanceof InterruptedIOException
                || (failure instanceof ConnectionException e && e.reason() == ConnectionException.Reason.PROTOCOL)) {
            throw failure;
        }
        if (deadline.hasPassed() && !Thread.currentThread().isInterrupted()) {
            String message = "The token did not come up within x-wait, which is " + limit + ". " + failure.getMessage();
            throw failure instanceof ConnectionException e
                    ? new ConnectionException(e.reason(), message, e)
                    : new IOException(message, failure);
        }
    }

    private void sleep(long nanos) throws IOException {
        try {
            if (closing.await(nanos, TimeUnit.NANOSECONDS)) {
                throw ConnectionFactory.closed();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("Interrupted while waiting for the token to come up");
        }
    }
}

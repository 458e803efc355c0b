package org.pkcs11rpc.keystore.login;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.UserType;

/** Logs one connection in or out. Whether it may, and with which PIN, is decided by {@link Login}, under its lock. */
final class LoginCalls {
    private static final Logger LOG = System.getLogger("org.pkcs11rpc.login");

    private final TokenDescription token;
    private final PinGuard guard;

    LoginCalls(TokenDescription token, PinGuard guard) {
        this.token = token;
        this.guard = guard;
    }

    /** Whether the connection and its session are still there. */
    static boolean answers(Connection connection, Deadline deadline) throws IOException {
        try {
            connection.client().call(SessionCalls.getSessionInfo(connection.session()), deadline);
            return true;
        } catch (ConnectionException | Pkcs11Exception e) {
            return false;
        }
    }

    /** Makes the token verify a PIN, and leaves the connection logged in. */
    void check(Connection connection, Pin pin, Deadline deadline) throws IOException {
        if (!send(connection, pin, deadline)) {
            // Some cards share one login among all processes.
            logOutQuietly(connection, deadline);
            if (!send(connection, pin, deadline)) {
                throw new PinException(token + " stays logged in, so it cannot check a PIN. Restart its server.", null);
            }
        }
    }

    /** False if the token was logged in already, and so did not look at the PIN. */
    boolean send(Connection connection, Pin pin, Deadline deadline) throws IOException {
        Batch batch = connection.client().batch(deadline);
        Reply<Done> reply = batch.add(pin.login(connection.session(), UserType.USER));
        connection.followLogin(batch);
        batch.send();
        try {
            guard.await(reply, UserType.USER, pin);
        } catch (Pkcs11Exception e) {
            if (e.code() == ReturnCode.USER_ALREADY_LOGGED_IN) {
                return false;
            }
            throw e;
        }
        connection.markLoggedIn();
        LOG.log(Level.DEBUG, () -> "Logged in to " + token + " on " + connection);
        return true;
    }

    static void logOutQuietly(Connection connection, Deadline deadline) {
        try {
            connection.client().call(SessionCalls.logout(connection.session()), deadline);
        } catch (IOException e) {
            LOG.log(Level.TRACE, e::getMessage); // It had no login, or loses it with the connection.
        }
    }
}

package org.pkcs11rpc.e2e.pin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import javax.security.auth.callback.CallbackHandler;
import javax.security.auth.callback.PasswordCallback;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Tap;

/** Callback handlers, and what reached the token. */
final class Handlers {
    private Handlers() {}

    static CallbackHandler giving(String pin) {
        return callbacks -> ((PasswordCallback) callbacks[0]).setPassword(pin.toCharArray());
    }

    /** The PIN of a {@code C_Login}, which follows the session and the user type. Empty for the PIN pad. */
    static String pinIn(Message login) {
        return UTF_8.decode(login.values().position(2 * Long.BYTES + 1 + Integer.BYTES))
                .toString();
    }

    static List<String> pinsSentTo(Tap tap) {
        return tap.calls("C_Login").stream().map(call -> pinIn(call.request())).toList();
    }

    /** The same login with another PIN. */
    static Message withPin(Message login, String pin) {
        byte[] bytes = pin.getBytes(UTF_8);
        return Message.of("C_Login", "uuay", login.u64(0), login.u64(Long.BYTES), (byte) 1, bytes.length, bytes);
    }
}

package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.TokenInfo;

/**
 * What protects a token's few tries. It remembers which PINs were rejected for what, and says whether one may be sent
 * without the user asking. Its owner lets one PIN travel at a time, and holds that lock for every call here.
 */
final class PinGuard {
    /** {@code purpose} is the user type for a login, or the key for a login per use. */
    private record Attempt(Object purpose, Pin pin) {
        boolean is(Object otherPurpose, Pin otherPin) {
            return purpose.equals(otherPurpose) && pin.isSameAs(otherPin);
        }
    }

    private static final Logger LOG = System.getLogger("org.pkcs11rpc.login");
    private static final String REMEDY = " Load the key store again, or log in, with the right PIN.";
    private static final int MAX_REMEMBERED = 64;

    private final Listing token;
    private final Meter meter;
    private final Deque<Attempt> rejected = new ArrayDeque<>();
    private @Nullable Attempt unanswered;

    PinGuard(Listing token, Meter meter) {
        this.token = token;
        this.meter = meter;
    }

    boolean hasRejected(Object purpose, Pin pin) {
        return !pin.isPad() && rejected.stream().anyMatch(attempt -> attempt.is(purpose, pin));
    }

    /** Refuses to send a PIN on our own initiative if that could cost a try that matters. It takes one round trip. */
    void permitUnasked(Connection connection, Object purpose, Pin pin, Deadline deadline) throws IOException {
        if (hasRejected(purpose, pin)) {
            throw new PinException(
                    "The token " + token + " rejected this PIN before, so it is not sent again." + REMEDY, null);
        }
        TokenInfo now = connection.client().call(SlotCalls.getTokenInfo(connection.slot()), deadline);
        if (now.has(TokenInfo.Flag.USER_PIN_LOCKED)) {
            throw new PinException(
                    "The PIN of " + token + " is locked. Have the security officer reset it." + REMEDY, null);
        }
        if (now.has(TokenInfo.Flag.USER_PIN_FINAL_TRY)) {
            throw new PinException("One more wrong PIN locks " + token + ", so none is sent unasked." + REMEDY, null);
        }
        if (unanswered != null && unanswered.is(purpose, pin) && now.has(TokenInfo.Flag.USER_PIN_COUNT_LOW)) {
            throw new PinException(
                    "A login to " + token + " got no answer, and the token has counted a wrong PIN since." + REMEDY,
                    null);
        }
    }

    /**
     * Waits for the answer to a login and draws the consequence. Any refusal that is not clearly about something else counts
     * as a rejection, since vendors have codes of their own for it.
     */
    void await(Reply<Done> login, Object purpose, Pin pin) throws IOException {
        forgetUnanswered();
        try {
            login.get();
            meter.count(Counter.LOGINS);
        } catch (Pkcs11Exception e) {
            if (isAboutSomethingElse(e.code())) {
                if (e.code() == ReturnCode.DEVICE_ERROR) {
                    unanswered = new Attempt(purpose, pin.copy());
                }
                throw e;
            }
            meter.count(Counter.FAILED_LOGINS);
            remember(new Attempt(purpose, pin.copy()));
            String message = "The token " + token + " rejected the PIN (" + ReturnCode.nameOf(e.value()) + ")."
                    + remedy(e.code());
            LOG.log(Level.WARNING, message);
            throw new PinException(message, e);
        } catch (IOException e) {
            unanswered = new Attempt(purpose, pin.copy());
            throw e;
        }
    }

    /** The user has logged in with this PIN. That says nothing for the others, such as a key's own. */
    void forgive(Pin pin) {
        List<Attempt> forgiven =
                rejected.stream().filter(attempt -> attempt.pin.isSameAs(pin)).toList();
        rejected.removeAll(forgiven);
        forgiven.forEach(attempt -> attempt.pin.close());
    }

    void forgetAll() {
        rejected.forEach(attempt -> attempt.pin.close());
        rejected.clear();
        forgetUnanswered();
    }

    private void remember(Attempt attempt) {
        if (rejected.size() == MAX_REMEMBERED) {
            rejected.remove().pin.close();
        }
        rejected.add(attempt);
    }

    private void forgetUnanswered() {
        if (unanswered != null) {
            unanswered.pin.close();
            unanswered = null;
        }
    }

    private static boolean isAboutSomethingElse(ReturnCode code) {
        return switch (code) {
            case USER_ALREADY_LOGGED_IN,
                    USER_NOT_LOGGED_IN,
                    OPERATION_NOT_INITIALIZED,
                    DEVICE_ERROR,
                    DEVICE_MEMORY,
                    HOST_MEMORY -> true;
            default -> Losses.isSessionLost(code);
        };
    }

    private static String remedy(ReturnCode code) {
        return switch (code) {
            case PIN_LOCKED -> " It is locked: have the security officer reset it.";
            case PIN_EXPIRED -> " It has expired: change it.";
            case USER_PIN_NOT_INITIALIZED -> " The token has none yet: have the security officer set one.";
            default -> " Check the password, pin-value or pin-source. Each wrong PIN costs a try.";
        };
    }
}

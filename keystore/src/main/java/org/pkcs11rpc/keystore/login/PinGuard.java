package org.pkcs11rpc.keystore.login;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.connection.LiveCounters;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.TokenInfo;

/**
 * Keeps automatic logins from locking a token. It remembers rejected PINs, and decides whether a PIN may be sent
 * without the user asking. {@link Login} holds its lock for every call here.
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
    private static final String BY_HAND =
            " Once you are sure of the PIN, give it as the key store's password, or run pkcs11rpc doctor --last-try.";
    private static final int MAX_REMEMBERED = 64;
    private static final Duration FIRST_PAUSE = Duration.ofMillis(50);

    private final TokenDescription token;
    private final LiveCounters counters;
    private final Duration maxPause;
    private final Deque<Attempt> rejected = new ArrayDeque<>();

    /** The latest attempt, if the token neither accepted nor rejected the PIN. */
    private @Nullable Attempt undecided;

    private Duration pause = Duration.ZERO;
    private volatile Deadline pausedUntil = Deadline.after(Duration.ZERO);

    PinGuard(TokenDescription token, LiveCounters counters, Duration maxPause) {
        this.token = token;
        this.counters = counters;
        this.maxPause = maxPause;
    }

    boolean hasRejected(Object purpose, Pin pin) {
        return !pin.isPad() && rejected.stream().anyMatch(attempt -> attempt.is(purpose, pin));
    }

    boolean isUndecided(Object purpose, Pin pin) {
        return undecided != null && undecided.is(purpose, pin);
    }

    /** The back-off after undecided logins, which doubles with each. It needs no lock. */
    long nanosUntilNextLogin() {
        return pausedUntil.remainingNanos();
    }

    /** Refuses an automatic login that could lock the token. Reading the token's flags takes one round trip. */
    void checkAutomaticLogin(Connection connection, Object purpose, Pin pin, Deadline deadline) throws IOException {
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
            throw new PinException("One more wrong PIN locks " + token + ", so none is sent unasked." + BY_HAND, null);
        }
        if (isUndecided(purpose, pin) && now.has(TokenInfo.Flag.USER_PIN_COUNT_LOW)) {
            throw new PinException(
                    "A login to " + token + " got no answer about the PIN, and the token has counted a wrong one."
                            + BY_HAND,
                    null);
        }
    }

    /**
     * Waits for the answer to a login, and records it. An unknown code counts as a rejection, since vendors have their
     * own codes for a wrong PIN.
     */
    void await(Reply<Done> login, Object purpose, Pin pin) throws IOException {
        try {
            login.get();
            counters.count(Counter.LOGINS);
            forgetUndecided();
        } catch (Pkcs11Exception e) {
            if (isRejection(e.code())) {
                throw reject(new Attempt(purpose, pin.copy()), e);
            }
            noteUndecided(new Attempt(purpose, pin.copy()), Faults.isFault(e.code()));
            throw e;
        } catch (IOException e) {
            noteUndecided(new Attempt(purpose, pin.copy()), true);
            throw e;
        }
    }

    /** Forgets that this PIN was rejected, since the user has now logged in with it. Other PINs stay rejected. */
    void clearRejection(Pin pin) {
        List<Attempt> forgiven =
                rejected.stream().filter(attempt -> attempt.pin.isSameAs(pin)).toList();
        rejected.removeAll(forgiven);
        forgiven.forEach(attempt -> attempt.pin.close());
    }

    void forgetAll() {
        rejected.forEach(attempt -> attempt.pin.close());
        rejected.clear();
        forgetUndecided();
    }

    private PinException reject(Attempt attempt, Pkcs11Exception cause) {
        counters.count(Counter.FAILED_LOGINS);
        if (rejected.size() == MAX_REMEMBERED) {
            rejected.remove().pin.close();
        }
        rejected.add(attempt);
        String message = "The token " + token + " rejected the PIN (" + ReturnCode.nameOf(cause.value()) + ")."
                + remedy(cause.code());
        LOG.log(Level.WARNING, message);
        return new PinException(message, cause);
    }

    private void noteUndecided(Attempt attempt, boolean backOff) {
        Duration next = Collections.min(List.of(maxPause, pause.isZero() ? FIRST_PAUSE : pause.multipliedBy(2)));
        forgetUndecided();
        undecided = attempt;
        if (backOff) {
            pause = next;
            pausedUntil = Deadline.after(next);
        }
    }

    private void forgetUndecided() {
        if (undecided != null) {
            undecided.pin.close();
            undecided = null;
        }
        pause = Duration.ZERO;
        pausedUntil = Deadline.after(Duration.ZERO);
    }

    private static boolean isRejection(ReturnCode code) {
        return switch (code) {
            case USER_ALREADY_LOGGED_IN,
                    USER_ANOTHER_ALREADY_LOGGED_IN,
                    USER_TOO_MANY_TYPES,
                    USER_NOT_LOGGED_IN,
                    USER_TYPE_INVALID,
                    SESSION_READ_ONLY_EXISTS,
                    SESSION_COUNT,
                    OPERATION_NOT_INITIALIZED,
                    OPERATION_ACTIVE,
                    CANCEL,
                    FUNCTION_CANCELED -> false;
            default -> !Faults.isFault(code);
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

package org.pkcs11rpc.cli.token;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Secret;
import org.pkcs11rpc.keystore.config.PinSource;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.TokenInfo.Flag;

/**
 * Gets the PINs for one command: from a PIN source, the token's PIN pad, or a prompt.
 *
 * @param source the value of {@code --pin-source}, which takes precedence over the URI's PIN
 */
public record Pins(Target target, @Nullable String source, Dialogue dialogue) {
    private static final String OPTION = "--pin-source";
    private static final String OFFICER_OPTION = "--so-pin-source";

    /** Whether the user's PIN can be had without asking. */
    public boolean isGiven() {
        return userSource().isPresent()
                || target.uri().queryNames().contains("pin-value")
                || target.settings().emptyPin();
    }

    /** The source that the user's PIN is read from. */
    public Optional<String> userSource() {
        return Optional.ofNullable(source).or(target.uri()::pinSource).map(String::strip);
    }

    /** The PIN to log in with, or none if the token has a PIN pad or takes no PIN, or the URI sets the empty PIN. */
    public Secret userPin(TokenDescription token) throws Failure {
        if (!token.takesPin()) {
            return Secret.none();
        }
        if (token.token().has(Flag.USER_PIN_LOCKED)) {
            throw new Failure(
                    Exit.PIN,
                    "The PIN of " + token + " is locked. Its security officer can run pkcs11rpc change-pin --reset.");
        }
        if (token.token().has(Flag.USER_PIN_FINAL_TRY)) {
            dialogue.confirmLastTry("One more wrong PIN locks " + token + ".");
        }
        Secret given = given();
        return given.isNone() && !target.settings().emptyPin()
                ? prompt(token, "PIN for " + token, OPTION, /* isNew= */ false)
                : given;
    }

    /** The user's PIN of a token that is being set up. */
    public Secret initialUserPin(TokenDescription token) throws Failure {
        Secret given = given();
        return checkLength(token, given.isNone() ? prompt(token, "new PIN", OPTION, /* isNew= */ true) : given);
    }

    public Secret newUserPin(TokenDescription token, @Nullable String newSource) throws Failure {
        return checkLength(
                token,
                newSource != null ? read(newSource) : prompt(token, "new PIN", "--new-pin-source", /* isNew= */ true));
    }

    /** The security officer's PIN, which for a blank token is a new one. */
    public Secret officerPin(TokenDescription token, @Nullable String officerSource) throws Failure {
        // C_InitToken on NSS erases the keys whatever the SO PIN is, and no SO PIN can then set the user PIN.
        if (token.isNss()) {
            throw new Failure(
                    Exit.FAILED,
                    "NSS has no security officer. Make its database on the server with certutil -N. Nothing has changed.");
        }
        boolean isNew = !token.isInitialised();
        if (token.token().has(Flag.SO_PIN_FINAL_TRY)) {
            dialogue.confirmLastTry("One more wrong PIN locks the security officer out of " + token + ".");
        }
        Secret pin = officerSource != null
                ? read(officerSource)
                : prompt(token, (isNew ? "new " : "") + "security officer's PIN", OFFICER_OPTION, isNew);
        return isNew ? checkLength(token, pin) : pin;
    }

    /** Reads a path, a {@code file:} URI or {@code |command}. */
    public Secret read(String pinSource) throws Failure {
        return Failure.reading(() -> read(PinSource.parse(pinSource)));
    }

    /** Turns a PIN error into a plain message. Any other error is returned unchanged. */
    public static IOException explain(Pkcs11Exception refusal, String pinName) {
        String meaning = switch (refusal.code()) {
            case PIN_INCORRECT -> "The token rejected the " + pinName + ". Each wrong PIN costs a try";
            case PIN_LOCKED -> "The " + pinName + " is locked";
            case PIN_INVALID, PIN_LEN_RANGE, PIN_TOO_WEAK -> "A PIN breaks the token's rules for length or content";
            default -> null;
        };
        return meaning == null ? refusal : new Failure(Exit.PIN, meaning + " (" + refusal.getMessage() + ").", refusal);
    }

    private Secret given() throws Failure {
        Optional<PinSource> inUri = target.settings().pinSource();
        if (source != null) {
            return read(source);
        }
        return inUri.isPresent()
                ? Failure.reading(() -> read(inUri.get()))
                : target.uri().pinValue().map(Secret::new).orElseGet(Secret::none);
    }

    private Secret read(PinSource pinSource) throws IOException {
        return new Secret(pinSource.read(target.settings().timeouts().operation()));
    }

    private Secret prompt(TokenDescription token, String name, String option, boolean isNew) throws Failure {
        if (token.token().has(Flag.PROTECTED_AUTHENTICATION_PATH)) {
            return Secret.none();
        }
        Secret pin = isNew ? dialogue.askNew(name, option) : dialogue.ask(name, option);
        if (pin.isNone()) {
            throw new Failure(Exit.PIN, "No PIN was entered, so none was sent.");
        }
        return pin;
    }

    /** Checks a new PIN's length up front, because the token would reject it only after being erased. */
    private static Secret checkLength(TokenDescription token, Secret pin) throws Failure {
        long min = token.token().minPinBytes();
        long max = token.token().maxPinBytes();
        if (!pin.isNone() && (pin.lengthBytes() < min || (max > 0 && pin.lengthBytes() > max))) {
            pin.close();
            throw new Failure(
                    Exit.PIN, "This token takes PINs of " + min + " to " + max + " bytes. Nothing has changed.");
        }
        return pin;
    }
}

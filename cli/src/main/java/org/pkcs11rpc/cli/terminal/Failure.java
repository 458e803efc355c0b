package org.pkcs11rpc.cli.terminal;

import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.login.PinException;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** Ends a command, with an exit code and a message that gives cause and remedy. */
public final class Failure extends IOException {
    private static final long serialVersionUID = 1L;

    /** Reads something that the user gave. */
    public interface Input<T> {
        T read() throws IOException;
    }

    private final Exit exit;

    public Failure(Exit exit, String message) {
        this(exit, message, null);
    }

    public Failure(Exit exit, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.exit = exit;
    }

    /** Reads user input, and reports any {@code IOException} as {@link Exit#BAD_INPUT}. */
    public static <T> T reading(Input<T> input) throws Failure {
        try {
            return input.read();
        } catch (Failure e) {
            throw e;
        } catch (IOException e) {
            throw new Failure(Exit.BAD_INPUT, describe(e), e);
        }
    }

    /** Chooses the exit code from an exception's causes, since the JCA wraps the library's exceptions in its own. */
    public static Failure of(Exception exception) {
        for (Throwable cause = exception; cause != null; cause = cause.getCause()) {
            if (cause instanceof Failure failure) {
                return failure;
            } else if (cause instanceof PinException) {
                return new Failure(Exit.PIN, describe(exception), exception);
            } else if (cause instanceof ConnectionException) {
                return new Failure(Exit.UNREACHABLE, describe(exception), exception);
            }
        }
        return new Failure(Exit.FAILED, describe(exception), exception);
    }

    public Exit exit() {
        return exit;
    }

    @Override
    public String getMessage() {
        return String.valueOf(super.getMessage());
    }

    private static String describe(Exception exception) {
        return Objects.requireNonNullElseGet(exception.getMessage(), exception::toString);
    }
}

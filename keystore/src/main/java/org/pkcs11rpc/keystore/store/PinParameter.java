package org.pkcs11rpc.keystore.store;

import java.security.KeyStore;
import java.util.Arrays;
import javax.security.auth.callback.CallbackHandler;
import org.jspecify.annotations.Nullable;

/** What a {@code ProtectionParameter} offers as a PIN. Closing it wipes the copy of the password. */
final class PinParameter implements AutoCloseable {
    private final char @Nullable [] password;
    private final @Nullable CallbackHandler handler;

    /** @throws IllegalArgumentException for a kind that cannot give a PIN */
    PinParameter(KeyStore.@Nullable ProtectionParameter parameter) {
        char[] given = parameter instanceof KeyStore.PasswordProtection protection ? protection.getPassword() : null;
        this.password = given == null ? null : given.clone();
        this.handler = parameter instanceof KeyStore.CallbackHandlerProtection protection
                ? protection.getCallbackHandler()
                : null;
        if (parameter != null && handler == null && !(parameter instanceof KeyStore.PasswordProtection)) {
            throw new IllegalArgumentException(
                    "A PIN comes from a PasswordProtection or a CallbackHandlerProtection, not from a "
                            + parameter.getClass().getName());
        }
    }

    char @Nullable [] password() {
        return password;
    }

    @Nullable
    CallbackHandler handler() {
        return handler;
    }

    @Override
    public void close() {
        if (password != null) {
            Arrays.fill(password, '\0');
        }
    }
}

package org.pkcs11rpc.keystore;

import static java.util.Objects.requireNonNull;

import java.security.KeyStore;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** Gives {@code KeyStore.load} its URI, and a PIN as a {@code PasswordProtection} or a {@code CallbackHandlerProtection}. */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class TokenLoadParameter implements KeyStore.LoadStoreParameter {
    private final Pkcs11Uri uri;
    private final KeyStore.@Nullable ProtectionParameter protection;

    /** With the PIN that the URI leads to, if any. */
    public TokenLoadParameter(Pkcs11Uri uri) {
        this(uri, null);
    }

    public TokenLoadParameter(Pkcs11Uri uri, KeyStore.@Nullable ProtectionParameter protection) {
        this.uri = requireNonNull(uri);
        this.protection = protection;
    }

    public Pkcs11Uri uri() {
        return uri;
    }

    @Override
    public KeyStore.@Nullable ProtectionParameter getProtectionParameter() {
        return protection;
    }
}

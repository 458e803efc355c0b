package org.pkcs11rpc.keystore;

import static java.util.Objects.requireNonNull;

import java.security.KeyStore;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** A URI for {@code KeyStore.load}, with a PIN as {@code PasswordProtection} or {@code CallbackHandlerProtection}. */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class TokenLoadParameter implements KeyStore.LoadStoreParameter {
    private final Pkcs11Uri uri;
    private final KeyStore.@Nullable ProtectionParameter protection;

    /** Uses the URI's {@code pin-source} or {@code pin-value}, if it has one. */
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

package org.pkcs11rpc.keystore;

import java.security.Key;
import javax.security.auth.Destroyable;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/**
 * A key that lives on a token. It has no encoding, cannot be serialised, and works from any thread.
 *
 * <p>{@code destroy()} removes a temporary key from the token. For a permanent key it ends only this Java object: use
 * {@code KeyStore.deleteEntry} to remove the key.
 */
public interface TokenKey extends Key, Destroyable {
    /** The URI that selects this key, with no query. A key store accepts a permanent key's URI as an alias. */
    Pkcs11Uri uri();

    /** False for a temporary key, which ends with its connection, by {@code destroy()}, or once it is unreachable. */
    boolean isPermanent();
}

package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** A permanent key is not on the token, or another key has taken its place. */
final class KeyGoneException extends IOException {
    private static final long serialVersionUID = 1L;

    KeyGoneException(Pkcs11Uri key) {
        super(
                "The key " + key
                        + " is no longer on the token: it was deleted, or replaced by another key. Get the key from the key store again.");
    }
}

package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.KeyCreator;
import org.pkcs11rpc.keystore.key.RemoteKey;

/**
 * A mode with its key, direction and parameters. Where the token, the server or the key rules something out, asking for it
 * throws {@link InvalidKeyException} with the reason.
 */
interface KeyedCipher {
    /** Begins a message. */
    CipherOperation operation() throws InvalidKeyException;

    /** The token's own way to wrap or unwrap like this. */
    TokenWrap tokenWrap() throws InvalidKeyException;

    /** The token to which unwrapped keys go. */
    KeyCreator creator() throws IOException;

    /** Wraps a key that is on the token. */
    default byte[] wrap(RemoteKey key) throws IOException, InvalidKeyException, IllegalBlockSizeException {
        return tokenWrap().wrap(key);
    }

    /** Whether a second message would give the key's secrets away. */
    default boolean isSingleUse() {
        return false;
    }
}

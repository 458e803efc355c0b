package org.pkcs11rpc.provider.engine;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.KeyCreatorSource;
import org.pkcs11rpc.keystore.key.RemoteKey;

/**
 * What an engine knows of the provider that made it.
 *
 * @param named whether the caller named this provider. If not, the JCA chose it, and it must take only its own keys
 */
public record EngineContext(KeyCreatorSource creators, boolean named) {
    /** The key itself if it is on a token. A software key is lent to the provider's token, if the provider was named. */
    public RemoteKey remote(@Nullable Key key) throws InvalidKeyException {
        if (key instanceof RemoteKey remote) {
            if (remote.isDestroyed()) {
                throw new InvalidKeyException("This key has been destroyed");
            }
            return remote;
        }
        if (key == null || !named) {
            throw new InvalidKeyException(
                    key == null ? "The key is null" : "This " + key.getAlgorithm() + " key is not on a token");
        }
        try {
            return creators.get().borrow(key);
        } catch (IOException e) {
            throw new InvalidKeyException("A software key needs the provider's token. " + e.getMessage(), e);
        }
    }
}

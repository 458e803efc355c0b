package org.pkcs11rpc.provider.engine;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.KeyCreatorSource;
import org.pkcs11rpc.keystore.key.RemoteKey;

/**
 * What an engine needs from the provider that created it.
 *
 * @param named whether the application named this provider. If not, the JCA selected it, and the engine must accept
 *     only token keys
 */
public record EngineContext(KeyCreatorSource creators, boolean named) {
    /**
     * Returns a token key unchanged. A software key is accepted only if the provider was named, and is then imported
     * into the provider's token for the duration of each operation.
     */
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

package org.pkcs11rpc.keystore.key;

import java.io.IOException;

/** Gives engines that have no token key the provider's own token, connecting and logging in on first use. */
@FunctionalInterface
public interface KeyCreatorSource {
    KeyCreator get() throws IOException;
}

package org.pkcs11rpc.keystore.key;

import java.io.IOException;

/** Supplies the provider's own token to engines that have no token key. It connects and logs in on first use. */
@FunctionalInterface
public interface KeyCreatorSource {
    KeyCreator get() throws IOException;
}

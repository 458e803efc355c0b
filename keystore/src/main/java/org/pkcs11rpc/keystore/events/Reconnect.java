package org.pkcs11rpc.keystore.events;

import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.transport.Transport;

/** An attempt to connect that is being recorded. */
public interface Reconnect {
    /**
     * Commits the event.
     *
     * @param spare whether the token had a connection when the attempt began
     * @param address the one in use now, if any
     */
    void finish(String token, boolean spare, @Nullable Transport address, @Nullable Exception failure);
}

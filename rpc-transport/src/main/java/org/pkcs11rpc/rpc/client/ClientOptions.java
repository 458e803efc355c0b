package org.pkcs11rpc.rpc.client;

import java.time.Duration;

/**
 * What a client cannot learn from the handshake.
 *
 * @param timeout for connecting, and for each call that is given no deadline
 * @param ulongBytes the size of {@code CK_ULONG} on the server: 8, or 4 on a 32-bit or Windows one
 */
public record ClientOptions(Duration timeout, Framing framing, int ulongBytes) {
    public static final ClientOptions DEFAULT = new ClientOptions(Duration.ofSeconds(15), Framing.BY_VERSION, 8);

    /** How the server's release encodes mechanisms. The protocol version shows this, unless a build lowered it. */
    public enum Framing {
        /** {@link #FLAGGED} from protocol version 2, and {@link #CLASSIC} before it. */
        BY_VERSION,
        /** As up to p11-kit 0.25.5. */
        CLASSIC,
        /** As from p11-kit 0.25.6. */
        FLAGGED
    }

    public ClientOptions {
        if (timeout.isNegative() || timeout.isZero()) {
            throw new IllegalArgumentException("The timeout is " + timeout + "; it must be positive");
        }
        if (ulongBytes != 4 && ulongBytes != 8) {
            throw new IllegalArgumentException("ulongBytes is " + ulongBytes + "; it must be 4 or 8");
        }
    }
}

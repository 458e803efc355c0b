package org.pkcs11rpc.rpc.wire;

import org.pkcs11rpc.rpc.error.UnsupportedRequestException;

/**
 * The variant of the protocol that one server speaks.
 *
 * @param version the agreed protocol version
 * @param flaggedMechanisms whether a flag byte precedes mechanism parameters, as from p11-kit 0.25.6
 * @param ulongBytes the size of {@code CK_ULONG} in the server's memory
 */
public record Dialect(int version, boolean flaggedMechanisms, int ulongBytes) {
    /** Throws if {@code what} needs a later protocol version than the server's. */
    public void require(int needed, Object what) throws UnsupportedRequestException {
        if (version < needed) {
            throw new UnsupportedRequestException(what + " needs p11-kit " + (needed == 1 ? "0.25" : "0.25.6")
                    + " or later on the server, which speaks only protocol version " + version
                    + ". Upgrade p11-kit there.");
        }
    }

    /** The size of a {@code CK_ATTRIBUTE} in the server's memory. */
    int attributeBytes() {
        return 3 * ulongBytes;
    }
}

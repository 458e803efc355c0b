package org.pkcs11rpc.keystore.uri;

import java.io.IOException;

/** Text that is not a PKCS#11 URI. The message says where and what was expected, and quotes no value. */
public final class Pkcs11UriException extends IOException {
    private static final long serialVersionUID = 1L;

    private final int index;
    private final String reason;

    Pkcs11UriException(int index, String reason) {
        super("Malformed PKCS#11 URI at character " + (index + 1) + ": " + reason);
        this.index = index;
        this.reason = reason;
    }

    /** Where the fault is in the parsed text, counted from 0. The message counts from 1. */
    public int index() {
        return index;
    }

    /** The message without the position. */
    public String reason() {
        return reason;
    }
}

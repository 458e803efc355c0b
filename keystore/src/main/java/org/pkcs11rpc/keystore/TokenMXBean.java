package org.pkcs11rpc.keystore;

/**
 * One token as it was last seen, published as {@code org.pkcs11rpc:type=Token,name=…,token=…}. States are 1 or 0, which
 * every collector can read. Later releases may add attributes, so do not implement this.
 */
public interface TokenMXBean {
    /** 0 if there is no connection, and the last attempt failed at every address. */
    int getReachable();

    /** 1 if the token accepted a PIN, and new connections are logged in with it. */
    int getLoggedIn();

    /** 1 if new connections stay logged out until the next {@code load} or {@code login}, as after a PIN change. */
    int getLoginSuspended();
}

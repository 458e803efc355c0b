package org.pkcs11rpc.rpc.types;

/** The result of a call that returns nothing. */
public enum Done {
    DONE
}

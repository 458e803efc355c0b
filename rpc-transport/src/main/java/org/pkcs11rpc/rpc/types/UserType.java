package org.pkcs11rpc.rpc.types;

/** A {@code CK_USER_TYPE}. */
public enum UserType {
    SECURITY_OFFICER(0),
    USER(1),
    /** The login that a key with {@code CKA_ALWAYS_AUTHENTICATE} needs after each {@code C_*Init} call. */
    CONTEXT_SPECIFIC(2);

    private final long code;

    UserType(long code) {
        this.code = code;
    }

    public long code() {
        return code;
    }
}

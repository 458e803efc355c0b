package org.pkcs11rpc.rpc.types;

/** A {@code CK_USER_TYPE}. */
public enum UserType {
    SECURITY_OFFICER(0),
    USER(1),
    /** The login that a key marked {@code CKA_ALWAYS_AUTHENTICATE} needs after each initialisation. */
    CONTEXT_SPECIFIC(2);

    private final long code;

    UserType(long code) {
        this.code = code;
    }

    public long code() {
        return code;
    }
}

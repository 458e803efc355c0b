package org.pkcs11rpc.rpc.types;

/** The classes of storage object: values of {@code CKA_CLASS}. */
public enum ObjectClass {
    DATA(0),
    CERTIFICATE(1),
    PUBLIC_KEY(2),
    PRIVATE_KEY(3),
    SECRET_KEY(4);

    private final long code;

    ObjectClass(long code) {
        this.code = code;
    }

    /** The {@code CKO_} number. */
    public long code() {
        return code;
    }
}

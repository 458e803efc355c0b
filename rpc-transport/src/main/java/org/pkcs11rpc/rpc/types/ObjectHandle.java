package org.pkcs11rpc.rpc.types;

/** A {@code CK_OBJECT_HANDLE}. It is valid only on the connection that returned it. */
public record ObjectHandle(long value) {
    /** {@code CK_INVALID_HANDLE}, for an argument that names no object. */
    public static final ObjectHandle NONE = new ObjectHandle(0);
}

package org.pkcs11rpc.rpc.types;

/** A {@code CK_OBJECT_HANDLE}. It means something only on the connection that gave it. */
public record ObjectHandle(long value) {
    /** {@code CK_INVALID_HANDLE}, for an argument that names no object. */
    public static final ObjectHandle NONE = new ObjectHandle(0);
}

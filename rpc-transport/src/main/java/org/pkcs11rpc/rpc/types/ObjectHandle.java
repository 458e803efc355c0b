package org.pkcs11rpc.rpc.types;

/** A {@code CK_OBJECT_HANDLE}. It is valid only on the connection that returned it. */
public record ObjectHandle(long value) {
    /** {@code CK_INVALID_HANDLE}, for an argument that names no object. */
    public static final ObjectHandle NONE = new ObjectHandle(0);

    // Written out, since the generated methods take a new JVM tens of milliseconds to link.
    @Override
    public boolean equals(Object other) {
        return other instanceof ObjectHandle that && value == that.value;
    }

    @Override
    public int hashCode() {
        return Long.hashCode(value);
    }
}

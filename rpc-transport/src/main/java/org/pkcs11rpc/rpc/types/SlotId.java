package org.pkcs11rpc.rpc.types;

/** A {@code CK_SLOT_ID}. The same token may have another one on the next connection. */
public record SlotId(long value) {
    @Override
    public String toString() {
        return Long.toUnsignedString(value);
    }

    // Written out, since the generated methods take a new JVM tens of milliseconds to link.
    @Override
    public boolean equals(Object other) {
        return other instanceof SlotId that && value == that.value;
    }

    @Override
    public int hashCode() {
        return Long.hashCode(value);
    }
}

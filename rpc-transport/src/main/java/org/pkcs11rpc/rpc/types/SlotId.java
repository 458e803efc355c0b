package org.pkcs11rpc.rpc.types;

/** A {@code CK_SLOT_ID}. The same token may have another one on the next connection. */
public record SlotId(long value) {
    @Override
    public String toString() {
        return Long.toUnsignedString(value);
    }
}

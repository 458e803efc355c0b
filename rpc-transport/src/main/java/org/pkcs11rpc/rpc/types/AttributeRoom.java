package org.pkcs11rpc.rpc.types;

import java.util.List;

/**
 * One attribute to ask {@code C_GetAttributeValue} for: its type, and the room (buffer size) for its value. A room of 0
 * asks for the size only.
 *
 * @param nested for a template attribute, the room for each of its members; {@code bytes} is then not used
 */
public record AttributeRoom(AttributeType<?> type, int bytes, List<AttributeRoom> nested) {
    public AttributeRoom {
        if (bytes < 0) {
            throw new IllegalArgumentException("The room for " + type + " is negative: " + bytes);
        }
        if (type.kind() != AttributeType.Kind.TEMPLATE && !nested.isEmpty()) {
            throw new IllegalArgumentException(type + " has no members");
        }
        nested = List.copyOf(nested);
    }

    /** Room for any flag, number or date, or a typical value of another kind. For a template, asks for the size. */
    public static AttributeRoom of(AttributeType<?> type) {
        return of(
                type,
                switch (type.kind()) {
                    case FLAG, FLAG_AS_BYTES -> 1;
                    case NUMBER, DATE -> 8;
                    case BYTES, MECHANISMS -> 2048;
                    case TEMPLATE -> 0;
                });
    }

    public static AttributeRoom of(AttributeType<?> type, int bytes) {
        return new AttributeRoom(type, bytes, List.of());
    }

    public static AttributeRoom sizeOf(AttributeType<?> type) {
        return of(type, 0);
    }

    public boolean asksSizeOnly() {
        return type.kind() == AttributeType.Kind.TEMPLATE ? nested.isEmpty() : bytes == 0;
    }
}

package org.pkcs11rpc.rpc.types;

import java.util.List;

/**
 * One question to {@code C_GetAttributeValue}: a type, and the room for its value. No room asks for the size alone.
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

    /** Room that fits any flag, number or date, and the usual value of other kinds. A template is asked for its size. */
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

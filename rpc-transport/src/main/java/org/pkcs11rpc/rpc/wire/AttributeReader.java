package org.pkcs11rpc.rpc.wire;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.Template;

/** Type {@code aA} in a reply, as {@code p11_rpc_buffer_add_attribute} writes it (0.23.22 to 0.26.4). */
public final class AttributeReader {
    /** A placeholder for a template's member. Any type will do, since PKCS#11 lets the module fill in the types. */
    private static final AttributeRoom ANY_MEMBER = AttributeRoom.sizeOf(AttributeType.CLASS);

    private static final int MAX_MEMBERS = 1024;

    private final Decoder in;
    private final int depth;
    private final Map<AttributeType<?>, Object> values = new LinkedHashMap<>();
    private final List<AttributeRoom> sized = new ArrayList<>();

    private AttributeReader(Decoder in, int depth) {
        this.in = in;
        this.depth = depth;
    }

    /** Reads the attributes that were asked for, and the return code after them. */
    public static AttributeValues read(Decoder in, List<AttributeRoom> rooms) throws ConnectionException {
        AttributeReader reader = new AttributeReader(in, 1);
        if (in.u32() != rooms.size()) {
            throw in.malformed("another number of attributes than was asked for");
        }
        for (AttributeRoom room : rooms) {
            reader.readAttribute(room);
        }
        return new AttributeValues(Template.copyOf(reader.values), reader.sized, ReturnCode.of(in.u64()));
    }

    /** Reads one attribute, and returns the room that would fetch it, or null if it is unavailable. */
    private @Nullable AttributeRoom readAttribute(AttributeRoom asked) throws ConnectionException {
        AttributeType<?> type = AttributeType.of(Integer.toUnsignedLong(in.u32()));
        if (depth == 1 && !type.equals(asked.type())) {
            throw in.malformed(type + " in place of " + asked.type());
        }
        if (!in.flag()) {
            return null;
        }
        int length = in.size();
        if (type.kind() == AttributeType.Kind.TEMPLATE) {
            return readTemplate(type, length, asked);
        }
        // If only the size was asked for, the length is real but the value is a dummy.
        boolean dummy = asked.asksSizeOnly() && length > 0;
        Object value = readValue(type, length, dummy);
        AttributeRoom room = AttributeRoom.of(type, length);
        if (dummy) {
            sized.add(room);
        } else if (value != null) {
            values.put(type, value);
        }
        return room;
    }

    private @Nullable Object readValue(AttributeType<?> type, int length, boolean dummy) throws ConnectionException {
        Object value = switch (type.kind()) {
            case FLAG -> in.flag();
            case NUMBER -> in.u64();
            case FLAG_AS_BYTES -> {
                byte[] flag = in.blob();
                yield flag.length == 1 && flag[0] != 0;
            }
            case MECHANISMS -> {
                int count = in.u32();
                yield in.numbers(dummy ? 0 : count, MechanismType::new);
            }
            case DATE, BYTES, TEMPLATE -> {
                byte[] bytes = in.blob();
                Bytes copy = Bytes.of(bytes);
                Arrays.fill(bytes, (byte) 0);
                yield copy;
            }
        };
        return length == 0 && (value instanceof Boolean || value instanceof Long) ? null : value;
    }

    private AttributeRoom readTemplate(AttributeType<?> type, int length, AttributeRoom asked)
            throws ConnectionException {
        int count = in.size();
        int members = length / in.dialect().attributeBytes();
        if (count > asked.nested().size() || members > MAX_MEMBERS) {
            throw in.malformed("too many members in " + type);
        }
        // Nesting cannot go deeper than the rooms that were sent, whose depth was checked.
        AttributeReader nested = new AttributeReader(in, depth + 1);
        List<AttributeRoom> rooms = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            AttributeRoom room = nested.readAttribute(asked.nested().get(i));
            if (room != null) {
                rooms.add(room);
            }
        }
        AttributeRoom room =
                new AttributeRoom(type, 0, count < members ? Collections.nCopies(members, ANY_MEMBER) : rooms);
        if (count < members || !nested.sized.isEmpty()) {
            sized.add(room);
        } else {
            values.put(type, Template.copyOf(nested.values));
        }
        return room;
    }
}

package org.pkcs11rpc.rpc.wire;

import java.util.Arrays;
import java.util.List;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Template;

/** Types {@code aA} and {@code fA}: p11_rpc_message_get_attribute and proto_read_attribute_buffer in 0.26.4. */
final class AttributeWriter {
    static final int MAX_DEPTH = 8;

    private static final long CKA_PARAMETER_SET = 0x61d;

    private AttributeWriter() {}

    static void writeTemplate(Encoder out, Template template, int depth) throws UnsupportedRequestException {
        out.u32(template.types().size());
        for (AttributeType<?> type : template.types()) {
            check(out.dialect(), type, depth);
            writeValue(
                    out.u32((int) type.code()).flag(true),
                    type,
                    template.get(type).orElseThrow(),
                    depth);
        }
    }

    /** Each value is preceded by its size in the server's memory. */
    private static void writeValue(Encoder out, AttributeType<?> type, Object value, int depth)
            throws UnsupportedRequestException {
        Dialect dialect = out.dialect();
        switch (type.kind()) {
            case FLAG -> out.u32(1).flag((Boolean) value);
            case FLAG_AS_BYTES -> out.u32(1).u32(1).flag((Boolean) value);
            case NUMBER -> out.u32(dialect.ulongBytes()).u64((Long) value);
            case DATE, BYTES -> {
                Bytes bytes = fitted(type, (Bytes) value, dialect);
                if (type.kind() == AttributeType.Kind.DATE && !bytes.isEmpty() && bytes.length() != 8) {
                    throw new UnsupportedRequestException(
                            type + " has " + bytes.length() + " bytes. Give YYYYMMDD, or nothing.");
                }
                out.u32(bytes.length()).blob(bytes);
            }
            case MECHANISMS -> {
                List<?> mechanisms = (List<?>) value;
                out.u32(mechanisms.size() * dialect.ulongBytes()).u32(mechanisms.size());
                for (Object mechanism : mechanisms) {
                    out.u64(((MechanismType) mechanism).code());
                }
            }
            case TEMPLATE -> {
                Template nested = (Template) value;
                writeTemplate(out.u32(nested.types().size() * dialect.attributeBytes()), nested, depth + 1);
            }
        }
    }

    /** p11-kit passes {@code CKA_PARAMETER_SET} on as bytes, so a little-endian long is cut to the server's width. */
    private static Bytes fitted(AttributeType<?> type, Bytes value, Dialect dialect) {
        return type.code() == CKA_PARAMETER_SET && value.length() == Long.BYTES
                ? Bytes.of(Arrays.copyOf(value.toArray(), dialect.ulongBytes()))
                : value;
    }

    static void writeRooms(Encoder out, List<AttributeRoom> rooms, int depth) throws UnsupportedRequestException {
        out.u32(rooms.size());
        for (AttributeRoom room : rooms) {
            check(out.dialect(), room.type(), depth);
            out.u32((int) room.type().code());
            if (room.nested().isEmpty()) {
                out.room(room.asksSizeOnly() ? 0 : room.bytes());
            } else {
                writeRooms(out.u32(room.nested().size() * out.dialect().attributeBytes()), room.nested(), depth + 1);
            }
        }
    }

    private static void check(Dialect dialect, AttributeType<?> type, int depth) throws UnsupportedRequestException {
        if (depth > MAX_DEPTH) {
            throw new UnsupportedRequestException("Templates are nested deeper than the limit of " + MAX_DEPTH);
        }
        dialect.require(sinceVersion(type), type);
    }

    /** The protocol version that a type needs. An older server reads it as plain bytes, and misreads what follows. */
    private static int sinceVersion(AttributeType<?> type) {
        if (type.equals(AttributeType.IBM_KYBER_KEYFORM) || type.equals(AttributeType.IBM_CCA_AES_KEY_MODE)) {
            return 2;
        }
        return switch (type.kind()) {
            case TEMPLATE -> 1;
            case FLAG, NUMBER -> type.code() >= AttributeType.IBM_RESTRICTABLE.code() ? 1 : 0;
            case FLAG_AS_BYTES, DATE, BYTES, MECHANISMS -> 0;
        };
    }
}

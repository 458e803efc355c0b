package org.pkcs11rpc.rpc.types;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * A {@code CK_ATTRIBUTE_TYPE}, and the Java type of its value. The kinds follow p11-kit's
 * {@code map_attribute_to_value_type} (0.26.4), which treats every type that it does not list as bytes.
 *
 * @param <T> the type of the value
 */
@SuppressWarnings("UnusedTypeParameter") // It types the values of a Template.
public final class AttributeType<T> {
    /** How a value is encoded on the wire. */
    public enum Kind {
        FLAG,
        NUMBER,
        DATE,
        BYTES,
        MECHANISMS,
        TEMPLATE,
        /** A {@code CK_BBOOL} that p11-kit does not list, and so encodes as a byte string. */
        FLAG_AS_BYTES
    }

    private static final Map<Long, AttributeType<?>> KNOWN = new HashMap<>();

    public static final AttributeType<Long> CLASS = known(0x0, "CLASS", Kind.NUMBER);
    public static final AttributeType<Boolean> TOKEN = known(0x1, "TOKEN", Kind.FLAG);
    public static final AttributeType<Boolean> PRIVATE = known(0x2, "PRIVATE", Kind.FLAG);
    public static final AttributeType<Bytes> LABEL = known(0x3, "LABEL", Kind.BYTES);
    public static final AttributeType<Bytes> UNIQUE_ID = known(0x4, "UNIQUE_ID", Kind.BYTES);
    public static final AttributeType<Bytes> APPLICATION = known(0x10, "APPLICATION", Kind.BYTES);
    public static final AttributeType<Bytes> VALUE = known(0x11, "VALUE", Kind.BYTES);
    public static final AttributeType<Bytes> OBJECT_ID = known(0x12, "OBJECT_ID", Kind.BYTES);
    public static final AttributeType<Long> CERTIFICATE_TYPE = known(0x80, "CERTIFICATE_TYPE", Kind.NUMBER);
    public static final AttributeType<Bytes> ISSUER = known(0x81, "ISSUER", Kind.BYTES);
    public static final AttributeType<Bytes> SERIAL_NUMBER = known(0x82, "SERIAL_NUMBER", Kind.BYTES);
    public static final AttributeType<Boolean> TRUSTED = known(0x86, "TRUSTED", Kind.FLAG);
    public static final AttributeType<Long> CERTIFICATE_CATEGORY = known(0x87, "CERTIFICATE_CATEGORY", Kind.NUMBER);
    public static final AttributeType<Long> JAVA_MIDP_SECURITY_DOMAIN =
            known(0x88, "JAVA_MIDP_SECURITY_DOMAIN", Kind.NUMBER);
    public static final AttributeType<Bytes> CHECK_VALUE = known(0x90, "CHECK_VALUE", Kind.BYTES);
    public static final AttributeType<Long> KEY_TYPE = known(0x100, "KEY_TYPE", Kind.NUMBER);
    public static final AttributeType<Bytes> SUBJECT = known(0x101, "SUBJECT", Kind.BYTES);
    public static final AttributeType<Bytes> ID = known(0x102, "ID", Kind.BYTES);
    public static final AttributeType<Boolean> SENSITIVE = known(0x103, "SENSITIVE", Kind.FLAG);
    public static final AttributeType<Boolean> ENCRYPT = known(0x104, "ENCRYPT", Kind.FLAG);
    public static final AttributeType<Boolean> DECRYPT = known(0x105, "DECRYPT", Kind.FLAG);
    public static final AttributeType<Boolean> WRAP = known(0x106, "WRAP", Kind.FLAG);
    public static final AttributeType<Boolean> UNWRAP = known(0x107, "UNWRAP", Kind.FLAG);
    public static final AttributeType<Boolean> SIGN = known(0x108, "SIGN", Kind.FLAG);
    public static final AttributeType<Boolean> SIGN_RECOVER = known(0x109, "SIGN_RECOVER", Kind.FLAG);
    public static final AttributeType<Boolean> VERIFY = known(0x10a, "VERIFY", Kind.FLAG);
    public static final AttributeType<Boolean> VERIFY_RECOVER = known(0x10b, "VERIFY_RECOVER", Kind.FLAG);
    public static final AttributeType<Boolean> DERIVE = known(0x10c, "DERIVE", Kind.FLAG);
    public static final AttributeType<Bytes> START_DATE = known(0x110, "START_DATE", Kind.DATE);
    public static final AttributeType<Bytes> END_DATE = known(0x111, "END_DATE", Kind.DATE);
    public static final AttributeType<Bytes> MODULUS = known(0x120, "MODULUS", Kind.BYTES);
    public static final AttributeType<Long> MODULUS_BITS = known(0x121, "MODULUS_BITS", Kind.NUMBER);
    public static final AttributeType<Bytes> PUBLIC_EXPONENT = known(0x122, "PUBLIC_EXPONENT", Kind.BYTES);
    public static final AttributeType<Bytes> PRIVATE_EXPONENT = known(0x123, "PRIVATE_EXPONENT", Kind.BYTES);
    public static final AttributeType<Bytes> PRIME_1 = known(0x124, "PRIME_1", Kind.BYTES);
    public static final AttributeType<Bytes> PRIME_2 = known(0x125, "PRIME_2", Kind.BYTES);
    public static final AttributeType<Bytes> EXPONENT_1 = known(0x126, "EXPONENT_1", Kind.BYTES);
    public static final AttributeType<Bytes> EXPONENT_2 = known(0x127, "EXPONENT_2", Kind.BYTES);
    public static final AttributeType<Bytes> COEFFICIENT = known(0x128, "COEFFICIENT", Kind.BYTES);
    public static final AttributeType<Bytes> PUBLIC_KEY_INFO = known(0x129, "PUBLIC_KEY_INFO", Kind.BYTES);
    public static final AttributeType<Bytes> PRIME = known(0x130, "PRIME", Kind.BYTES);
    public static final AttributeType<Bytes> SUBPRIME = known(0x131, "SUBPRIME", Kind.BYTES);
    public static final AttributeType<Bytes> BASE = known(0x132, "BASE", Kind.BYTES);
    public static final AttributeType<Long> PRIME_BITS = known(0x133, "PRIME_BITS", Kind.NUMBER);
    public static final AttributeType<Long> SUB_PRIME_BITS = known(0x134, "SUB_PRIME_BITS", Kind.NUMBER);
    public static final AttributeType<Long> VALUE_BITS = known(0x160, "VALUE_BITS", Kind.NUMBER);
    public static final AttributeType<Long> VALUE_LEN = known(0x161, "VALUE_LEN", Kind.NUMBER);
    public static final AttributeType<Boolean> EXTRACTABLE = known(0x162, "EXTRACTABLE", Kind.FLAG);
    public static final AttributeType<Boolean> LOCAL = known(0x163, "LOCAL", Kind.FLAG);
    public static final AttributeType<Boolean> NEVER_EXTRACTABLE = known(0x164, "NEVER_EXTRACTABLE", Kind.FLAG);
    public static final AttributeType<Boolean> ALWAYS_SENSITIVE = known(0x165, "ALWAYS_SENSITIVE", Kind.FLAG);
    public static final AttributeType<Long> KEY_GEN_MECHANISM = known(0x166, "KEY_GEN_MECHANISM", Kind.NUMBER);
    public static final AttributeType<Boolean> MODIFIABLE = known(0x170, "MODIFIABLE", Kind.FLAG);
    public static final AttributeType<Boolean> COPYABLE = known(0x171, "COPYABLE", Kind.FLAG);
    public static final AttributeType<Boolean> DESTROYABLE = known(0x172, "DESTROYABLE", Kind.FLAG_AS_BYTES);
    public static final AttributeType<Bytes> EC_PARAMS = known(0x180, "EC_PARAMS", Kind.BYTES);
    public static final AttributeType<Bytes> EC_POINT = known(0x181, "EC_POINT", Kind.BYTES);
    public static final AttributeType<Boolean> SECONDARY_AUTH = known(0x200, "SECONDARY_AUTH", Kind.FLAG);
    public static final AttributeType<Long> AUTH_PIN_FLAGS = known(0x201, "AUTH_PIN_FLAGS", Kind.NUMBER);
    public static final AttributeType<Boolean> ALWAYS_AUTHENTICATE = known(0x202, "ALWAYS_AUTHENTICATE", Kind.FLAG);
    public static final AttributeType<Boolean> WRAP_WITH_TRUSTED = known(0x210, "WRAP_WITH_TRUSTED", Kind.FLAG);
    public static final AttributeType<Long> HW_FEATURE_TYPE = known(0x300, "HW_FEATURE_TYPE", Kind.NUMBER);
    public static final AttributeType<Boolean> RESET_ON_INIT = known(0x301, "RESET_ON_INIT", Kind.FLAG);
    public static final AttributeType<Boolean> HAS_RESET = known(0x302, "HAS_RESET", Kind.FLAG);
    public static final AttributeType<Long> PIXEL_X = known(0x400, "PIXEL_X", Kind.NUMBER);
    public static final AttributeType<Long> PIXEL_Y = known(0x401, "PIXEL_Y", Kind.NUMBER);
    public static final AttributeType<Long> RESOLUTION = known(0x402, "RESOLUTION", Kind.NUMBER);
    public static final AttributeType<Long> CHAR_ROWS = known(0x403, "CHAR_ROWS", Kind.NUMBER);
    public static final AttributeType<Long> CHAR_COLUMNS = known(0x404, "CHAR_COLUMNS", Kind.NUMBER);
    public static final AttributeType<Boolean> COLOR = known(0x405, "COLOR", Kind.FLAG);
    public static final AttributeType<Long> BITS_PER_PIXEL = known(0x406, "BITS_PER_PIXEL", Kind.NUMBER);
    public static final AttributeType<Long> MECHANISM_TYPE = known(0x500, "MECHANISM_TYPE", Kind.NUMBER);
    public static final AttributeType<Template> WRAP_TEMPLATE = known(0x40000211, "WRAP_TEMPLATE", Kind.TEMPLATE);
    public static final AttributeType<Template> UNWRAP_TEMPLATE = known(0x40000212, "UNWRAP_TEMPLATE", Kind.TEMPLATE);
    public static final AttributeType<Template> DERIVE_TEMPLATE = known(0x40000213, "DERIVE_TEMPLATE", Kind.TEMPLATE);
    public static final AttributeType<List<MechanismType>> ALLOWED_MECHANISMS =
            known(0x40000600, "ALLOWED_MECHANISMS", Kind.MECHANISMS);
    public static final AttributeType<Boolean> IBM_RESTRICTABLE = known(0x80010001L, "IBM_RESTRICTABLE", Kind.FLAG);
    public static final AttributeType<Boolean> IBM_NEVER_MODIFIABLE =
            known(0x80010002L, "IBM_NEVER_MODIFIABLE", Kind.FLAG);
    public static final AttributeType<Boolean> IBM_RETAINKEY = known(0x80010003L, "IBM_RETAINKEY", Kind.FLAG);
    public static final AttributeType<Boolean> IBM_ATTRBOUND = known(0x80010004L, "IBM_ATTRBOUND", Kind.FLAG);
    public static final AttributeType<Long> IBM_KEYTYPE = known(0x80010005L, "IBM_KEYTYPE", Kind.NUMBER);
    public static final AttributeType<Boolean> IBM_USE_AS_DATA = known(0x80010008L, "IBM_USE_AS_DATA", Kind.FLAG);
    public static final AttributeType<Long> IBM_STD_COMPLIANCE1 =
            known(0x8001000aL, "IBM_STD_COMPLIANCE1", Kind.NUMBER);
    public static final AttributeType<Boolean> IBM_PROTKEY_EXTRACTABLE =
            known(0x8001000cL, "IBM_PROTKEY_EXTRACTABLE", Kind.FLAG);
    public static final AttributeType<Boolean> IBM_PROTKEY_NEVER_EXTRACTABLE =
            known(0x8001000dL, "IBM_PROTKEY_NEVER_EXTRACTABLE", Kind.FLAG);
    public static final AttributeType<Long> IBM_DILITHIUM_KEYFORM =
            known(0x800d0001L, "IBM_DILITHIUM_KEYFORM", Kind.NUMBER);
    public static final AttributeType<Long> IBM_KYBER_KEYFORM = known(0x800d0009L, "IBM_KYBER_KEYFORM", Kind.NUMBER);
    public static final AttributeType<Long> IBM_CCA_AES_KEY_MODE =
            known(0x800d0101L, "IBM_CCA_AES_KEY_MODE", Kind.NUMBER);
    public static final AttributeType<Boolean> X_DISTRUSTED = known(0xd8444764L, "X_DISTRUSTED", Kind.FLAG_AS_BYTES);

    private final long code;
    private final String name;
    private final Kind kind;

    private AttributeType(long code, String name, Kind kind) {
        this.code = code;
        this.name = name;
        this.kind = kind;
    }

    private static <T> AttributeType<T> known(long code, String name, Kind kind) {
        AttributeType<T> type = new AttributeType<>(code, "CKA_" + name, kind);
        KNOWN.put(code, type);
        return type;
    }

    public static AttributeType<?> of(long code) {
        AttributeType<?> type = KNOWN.get(code);
        return type != null ? type : other(code);
    }

    /** A type that has no constant here, such as a vendor's. Its value is the bytes in the server's memory. */
    public static AttributeType<Bytes> other(long code) {
        if (code >>> 32 != 0) {
            throw new IllegalArgumentException("Attribute type " + code + " does not fit in the protocol's 32 bits");
        }
        AttributeType<?> known = KNOWN.get(code);
        if (known != null && known.kind != Kind.BYTES) {
            throw new IllegalArgumentException(known + " does not hold bytes. Use its constant.");
        }
        return new AttributeType<>(code, known != null ? known.name : "CKA_0x" + Long.toHexString(code), Kind.BYTES);
    }

    public long code() {
        return code;
    }

    public Kind kind() {
        return kind;
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof AttributeType<?> that && code == that.code;
    }

    @Override
    public int hashCode() {
        return Long.hashCode(code);
    }

    @Override
    public String toString() {
        return name;
    }
}

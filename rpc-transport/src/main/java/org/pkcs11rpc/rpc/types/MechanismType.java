package org.pkcs11rpc.rpc.types;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A {@code CK_MECHANISM_TYPE}. Current algorithms have constants; any other is made from its number. */
public record MechanismType(long code) {
    private static final Map<Long, String> NAMES = new HashMap<>();

    public static final MechanismType RSA_PKCS_KEY_PAIR_GEN = named(0x0, "RSA_PKCS_KEY_PAIR_GEN");
    public static final MechanismType RSA_PKCS = named(0x1, "RSA_PKCS");
    public static final MechanismType RSA_X_509 = named(0x3, "RSA_X_509");
    public static final MechanismType SHA1_RSA_PKCS = named(0x6, "SHA1_RSA_PKCS");
    public static final MechanismType RSA_PKCS_OAEP = named(0x9, "RSA_PKCS_OAEP");
    public static final MechanismType RSA_PKCS_PSS = named(0xd, "RSA_PKCS_PSS");
    public static final MechanismType SHA1_RSA_PKCS_PSS = named(0xe, "SHA1_RSA_PKCS_PSS");
    public static final MechanismType ML_DSA_KEY_PAIR_GEN = named(0x1c, "ML_DSA_KEY_PAIR_GEN");
    public static final MechanismType ML_DSA = named(0x1d, "ML_DSA");
    public static final MechanismType DH_PKCS_KEY_PAIR_GEN = named(0x20, "DH_PKCS_KEY_PAIR_GEN");
    public static final MechanismType DH_PKCS_DERIVE = named(0x21, "DH_PKCS_DERIVE");
    public static final MechanismType SHA256_RSA_PKCS = named(0x40, "SHA256_RSA_PKCS");
    public static final MechanismType SHA384_RSA_PKCS = named(0x41, "SHA384_RSA_PKCS");
    public static final MechanismType SHA512_RSA_PKCS = named(0x42, "SHA512_RSA_PKCS");
    public static final MechanismType SHA256_RSA_PKCS_PSS = named(0x43, "SHA256_RSA_PKCS_PSS");
    public static final MechanismType SHA384_RSA_PKCS_PSS = named(0x44, "SHA384_RSA_PKCS_PSS");
    public static final MechanismType SHA512_RSA_PKCS_PSS = named(0x45, "SHA512_RSA_PKCS_PSS");
    public static final MechanismType SHA224_RSA_PKCS = named(0x46, "SHA224_RSA_PKCS");
    public static final MechanismType SHA224_RSA_PKCS_PSS = named(0x47, "SHA224_RSA_PKCS_PSS");
    public static final MechanismType SHA512_224 = named(0x48, "SHA512_224");
    public static final MechanismType SHA512_224_HMAC = named(0x49, "SHA512_224_HMAC");
    public static final MechanismType SHA512_256 = named(0x4c, "SHA512_256");
    public static final MechanismType SHA512_256_HMAC = named(0x4d, "SHA512_256_HMAC");
    public static final MechanismType SHA3_256_RSA_PKCS = named(0x60, "SHA3_256_RSA_PKCS");
    public static final MechanismType SHA3_384_RSA_PKCS = named(0x61, "SHA3_384_RSA_PKCS");
    public static final MechanismType SHA3_512_RSA_PKCS = named(0x62, "SHA3_512_RSA_PKCS");
    public static final MechanismType SHA3_256_RSA_PKCS_PSS = named(0x63, "SHA3_256_RSA_PKCS_PSS");
    public static final MechanismType SHA3_384_RSA_PKCS_PSS = named(0x64, "SHA3_384_RSA_PKCS_PSS");
    public static final MechanismType SHA3_512_RSA_PKCS_PSS = named(0x65, "SHA3_512_RSA_PKCS_PSS");
    public static final MechanismType SHA3_224_RSA_PKCS = named(0x66, "SHA3_224_RSA_PKCS");
    public static final MechanismType SHA3_224_RSA_PKCS_PSS = named(0x67, "SHA3_224_RSA_PKCS_PSS");
    public static final MechanismType SHA_1 = named(0x220, "SHA_1");
    public static final MechanismType SHA_1_HMAC = named(0x221, "SHA_1_HMAC");
    public static final MechanismType SHA256 = named(0x250, "SHA256");
    public static final MechanismType SHA256_HMAC = named(0x251, "SHA256_HMAC");
    public static final MechanismType SHA224 = named(0x255, "SHA224");
    public static final MechanismType SHA224_HMAC = named(0x256, "SHA224_HMAC");
    public static final MechanismType SHA384 = named(0x260, "SHA384");
    public static final MechanismType SHA384_HMAC = named(0x261, "SHA384_HMAC");
    public static final MechanismType SHA512 = named(0x270, "SHA512");
    public static final MechanismType SHA512_HMAC = named(0x271, "SHA512_HMAC");
    public static final MechanismType SHA3_256 = named(0x2b0, "SHA3_256");
    public static final MechanismType SHA3_256_HMAC = named(0x2b1, "SHA3_256_HMAC");
    public static final MechanismType SHA3_224 = named(0x2b5, "SHA3_224");
    public static final MechanismType SHA3_224_HMAC = named(0x2b6, "SHA3_224_HMAC");
    public static final MechanismType SHA3_384 = named(0x2c0, "SHA3_384");
    public static final MechanismType SHA3_384_HMAC = named(0x2c1, "SHA3_384_HMAC");
    public static final MechanismType SHA3_512 = named(0x2d0, "SHA3_512");
    public static final MechanismType SHA3_512_HMAC = named(0x2d1, "SHA3_512_HMAC");
    public static final MechanismType GENERIC_SECRET_KEY_GEN = named(0x350, "GENERIC_SECRET_KEY_GEN");
    public static final MechanismType EC_KEY_PAIR_GEN = named(0x1040, "EC_KEY_PAIR_GEN");
    public static final MechanismType ECDSA = named(0x1041, "ECDSA");
    public static final MechanismType ECDSA_SHA1 = named(0x1042, "ECDSA_SHA1");
    public static final MechanismType ECDSA_SHA224 = named(0x1043, "ECDSA_SHA224");
    public static final MechanismType ECDSA_SHA256 = named(0x1044, "ECDSA_SHA256");
    public static final MechanismType ECDSA_SHA384 = named(0x1045, "ECDSA_SHA384");
    public static final MechanismType ECDSA_SHA512 = named(0x1046, "ECDSA_SHA512");
    public static final MechanismType ECDSA_SHA3_224 = named(0x1047, "ECDSA_SHA3_224");
    public static final MechanismType ECDSA_SHA3_256 = named(0x1048, "ECDSA_SHA3_256");
    public static final MechanismType ECDSA_SHA3_384 = named(0x1049, "ECDSA_SHA3_384");
    public static final MechanismType ECDSA_SHA3_512 = named(0x104a, "ECDSA_SHA3_512");
    public static final MechanismType ECDH1_DERIVE = named(0x1050, "ECDH1_DERIVE");
    public static final MechanismType EC_EDWARDS_KEY_PAIR_GEN = named(0x1055, "EC_EDWARDS_KEY_PAIR_GEN");
    public static final MechanismType EC_MONTGOMERY_KEY_PAIR_GEN = named(0x1056, "EC_MONTGOMERY_KEY_PAIR_GEN");
    public static final MechanismType EDDSA = named(0x1057, "EDDSA");
    public static final MechanismType AES_KEY_GEN = named(0x1080, "AES_KEY_GEN");
    public static final MechanismType AES_ECB = named(0x1081, "AES_ECB");
    public static final MechanismType AES_CBC = named(0x1082, "AES_CBC");
    public static final MechanismType AES_CBC_PAD = named(0x1085, "AES_CBC_PAD");
    public static final MechanismType AES_CTR = named(0x1086, "AES_CTR");
    public static final MechanismType AES_GCM = named(0x1087, "AES_GCM");
    public static final MechanismType AES_CMAC = named(0x108a, "AES_CMAC");
    public static final MechanismType AES_KEY_WRAP = named(0x2109, "AES_KEY_WRAP");
    public static final MechanismType AES_KEY_WRAP_PAD = named(0x210a, "AES_KEY_WRAP_PAD");
    public static final MechanismType AES_KEY_WRAP_KWP = named(0x210b, "AES_KEY_WRAP_KWP");

    private static MechanismType named(long code, String name) {
        NAMES.put(code, "CKM_" + name);
        return new MechanismType(code);
    }

    /** The types that have constants here. */
    public static List<MechanismType> known() {
        return NAMES.keySet().stream().sorted().map(MechanismType::new).toList();
    }

    @Override
    public String toString() {
        String name = NAMES.get(code);
        return name != null ? name : "CKM_0x" + Long.toHexString(code);
    }

    // Written out, since the generated methods take a new JVM tens of milliseconds to link.
    @Override
    public boolean equals(Object other) {
        return other instanceof MechanismType that && code == that.code;
    }

    @Override
    public int hashCode() {
        return Long.hashCode(code);
    }
}

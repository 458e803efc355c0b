package org.pkcs11rpc.rpc.types;

/** The parameter of a mechanism, in each form that p11-kit can carry. An empty byte string is a null pointer. */
public sealed interface Parameter {
    /** No parameter. */
    record None() implements Parameter {}

    /** Bytes that reach the module unchanged. They must never be a C structure that holds a pointer. */
    record Flat(Bytes value) implements Parameter {}

    /** {@code CK_EDDSA_PARAMS} with no prehash and no context, which is the one form of it that holds no pointer. */
    record PureEdDsa() implements Parameter {}

    /** {@code CK_SIGN_ADDITIONAL_CONTEXT} that requires a deterministic signature. It has no context, and so no pointer. */
    record DeterministicMlDsa() implements Parameter {}

    /** One {@code CK_ULONG}, such as the length of a general-length MAC. */
    record Ulong(long value) implements Parameter {}

    /** {@code CK_RSA_PKCS_PSS_PARAMS}; {@code mgf} is a {@code CKG_} number. */
    record Pss(MechanismType hash, long mgf, long saltBytes) implements Parameter {}

    /** {@code CK_RSA_PKCS_OAEP_PARAMS}; {@code mgf} is a {@code CKG_} number and {@code source} a {@code CKZ_} one. */
    record Oaep(MechanismType hash, long mgf, long source, Bytes label) implements Parameter {
        /** With the source {@code CKZ_DATA_SPECIFIED}, the only one that PKCS#11 defines. */
        public Oaep(MechanismType hash, long mgf, Bytes label) {
            this(hash, mgf, 1, label);
        }
    }

    /** {@code CK_ECDH1_DERIVE_PARAMS}; {@code kdf} is a {@code CKD_} number. */
    record Ecdh(long kdf, Bytes sharedData, Bytes publicPoint) implements Parameter {
        /** With {@code CKD_NULL}, which yields the raw secret. */
        public Ecdh(Bytes publicPoint) {
            this(1, Bytes.EMPTY, publicPoint);
        }
    }

    /** {@code CK_GCM_PARAMS}. */
    record Gcm(Bytes iv, Bytes aad, long tagBits) implements Parameter {}

    /** {@code CK_AES_CTR_PARAMS}. */
    record Ctr(long counterBits, Bytes counterBlock) implements Parameter {}

    /** {@code CK_IBM_KYBER_PARAMS}. To encapsulate, {@code ciphertext} is the room for the result. */
    record Kyber(
            long version,
            boolean encapsulate,
            long kdf,
            boolean prepend,
            Bytes ciphertext,
            Bytes sharedData,
            ObjectHandle secret)
            implements Parameter {}

    /** {@code CK_IBM_BTC_DERIVE_PARAMS}. */
    record Btc(long type, long childIndex, Bytes chainCode, long version) implements Parameter {}
}

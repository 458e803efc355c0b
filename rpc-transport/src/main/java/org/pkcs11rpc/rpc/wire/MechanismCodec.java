package org.pkcs11rpc.rpc.wire;

import java.io.IOException;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Types {@code M} and {@code P}: {@code p11_rpc_buffer_get_mechanism} in 0.25.5 (classic) and 0.26.4 (flagged). */
public final class MechanismCodec {
    private static final int KYBER_ENCAPSULATE = 1;
    private static final int KYBER_DECAPSULATE = 2;
    private static final byte CKH_DETERMINISTIC_REQUIRED = 2;

    /**
     * Standard mechanisms that p11-kit does not list and whose parameter is a C structure with pointers. The server
     * would pass our bytes to the module, which would dereference them as pointers. Each pair is an inclusive range.
     */
    private static final int[] POINTER_STRUCTURES = {
        0x001d, 0x001d, 0x001f, 0x001f, 0x0023, 0x002c, // ML-DSA with a context
        0x002e, 0x002e, 0x0034, 0x0034, 0x0036, 0x003f, // SLH-DSA with a context
        0x0056, 0x0056, // TLS derivation with the extended master secret
        0x0556, 0x0557, // Camellia derivation by encryption
        0x402f, 0x402f, 0x4038, 0x4038, // IKE derivation, ECDH with AES key wrap
        0x0031, 0x0033, // X9.42 derivation
        0x0361, 0x0364, // concatenation and XOR of keys
        0x0371, 0x0373, 0x0375, 0x0378, 0x03d8, 0x03d9, 0x03e0, 0x03e2, 0x03e5, 0x03e5, // SSL and TLS derivation
        0x03a0, 0x03b0, // password-based keys, SP 800-108
        0x1051, 0x1054, // cofactor ECDH, ECMQV, ECDH and RSA with AES key wrap
        0x1057, 0x1057, // EdDSA with a context
        0x1088, 0x1088, 0x108e, 0x108e, // CCM, GMAC
        0x1100, 0x1105, // derivation by encryption
        0x1226, 0x1226, 0x4020, 0x4022, // ChaCha20, Salsa20 and their AEADs
        0x402a, 0x402b, // HKDF
    };

    private MechanismCodec() {}

    /** Refuses a type whose parameter needs a newer server. */
    public static void checkType(Dialect dialect, MechanismType type) throws UnsupportedRequestException {
        dialect.require(
                switch (Layout.of(type)) {
                    case KYBER, BTC -> 2;
                    case ECDH, GCM, CTR, ULONG -> 1;
                    case PSS -> type.equals(MechanismType.RSA_PKCS_PSS) ? 0 : 1;
                    case NONE, OAEP, IV16, IV8, DH, UNLISTED -> 0;
                },
                type);
    }

    /** Refuses a mechanism that this server would misread. */
    public static void check(Dialect dialect, Mechanism mechanism) throws UnsupportedRequestException {
        MechanismType type = mechanism.type();
        if (isCancel(mechanism)) {
            dialect.require(1, "The null mechanism");
        }
        if (type.code() >>> 32 != 0) {
            throw new UnsupportedRequestException(type + " does not fit in the protocol's 32 bits");
        }
        checkType(dialect, type);
        Layout layout = Layout.of(type);
        boolean pureEdDsa = type.equals(MechanismType.EDDSA) && mechanism.parameter() instanceof Parameter.PureEdDsa;
        boolean deterministicMlDsa =
                type.equals(MechanismType.ML_DSA) && mechanism.parameter() instanceof Parameter.DeterministicMlDsa;
        if (!pureEdDsa && !deterministicMlDsa && !fits(layout, mechanism.parameter(), dialect)) {
            throw new UnsupportedRequestException("p11-kit cannot carry this "
                    + mechanism.parameter().getClass().getSimpleName() + " parameter for " + type + ", whose layout is "
                    + layout + ". Give the parameter that the layout takes.");
        }
        if (layout == Layout.UNLISTED && mechanism.parameter() instanceof Parameter.Flat && holdsPointers(type)) {
            throw new UnsupportedRequestException(
                    "The parameter of " + type
                            + " holds pointers, and no p11-kit can carry it. Use the mechanism without one, or another mechanism.");
        }
    }

    private static boolean fits(Layout layout, Parameter parameter, Dialect dialect) {
        if (parameter instanceof Parameter.None) {
            return layout == Layout.NONE || layout == Layout.UNLISTED || dialect.flaggedMechanisms();
        }
        int flatBytes = parameter instanceof Parameter.Flat flat ? flat.value().length() : 0;
        return switch (layout) {
            case NONE -> false;
            case PSS -> parameter instanceof Parameter.Pss;
            case OAEP -> parameter instanceof Parameter.Oaep;
            case ECDH -> parameter instanceof Parameter.Ecdh;
            case GCM -> parameter instanceof Parameter.Gcm;
            case CTR ->
                parameter instanceof Parameter.Ctr ctr && ctr.counterBlock().length() == 16;
            case ULONG -> parameter instanceof Parameter.Ulong;
            case KYBER -> parameter instanceof Parameter.Kyber;
            case BTC -> parameter instanceof Parameter.Btc;
            case IV16 -> flatBytes == 16;
            case IV8 -> flatBytes == 8;
            case DH, UNLISTED -> flatBytes > 0;
        };
    }

    private static boolean holdsPointers(MechanismType type) {
        for (int i = 0; i < POINTER_STRUCTURES.length; i += 2) {
            if (POINTER_STRUCTURES[i] <= type.code() && type.code() <= POINTER_STRUCTURES[i + 1]) {
                return true;
            }
        }
        return false;
    }

    static void write(Encoder out, Mechanism mechanism) throws UnsupportedRequestException {
        check(out.dialect(), mechanism);
        out.u32((int) mechanism.type().code());
        if (isCancel(mechanism)) {
            return;
        }
        boolean present = !(mechanism.parameter() instanceof Parameter.None);
        if (!out.dialect().flaggedMechanisms()) {
            if (!present) {
                out.blobOrNull(Bytes.EMPTY);
            }
        } else if (Layout.of(mechanism.type()) != Layout.NONE) {
            out.flag(present);
        }
        writeParameter(out, mechanism.parameter());
    }

    private static void writeParameter(Encoder out, Parameter parameter) throws UnsupportedRequestException {
        if (parameter instanceof Parameter.Flat flat) {
            out.blob(flat.value());
        } else if (parameter instanceof Parameter.PureEdDsa) {
            // CK_EDDSA_PARAMS is a padded flag, a length and a pointer, all zero here.
            out.blob(new byte[3 * out.dialect().ulongBytes()]);
        } else if (parameter instanceof Parameter.DeterministicMlDsa) {
            // CK_SIGN_ADDITIONAL_CONTEXT is a little-endian variant, a null pointer and a length of zero.
            byte[] structure = new byte[3 * out.dialect().ulongBytes()];
            structure[0] = CKH_DETERMINISTIC_REQUIRED;
            out.blob(structure);
        } else if (parameter instanceof Parameter.Ulong number) {
            out.u64(number.value());
        } else if (parameter instanceof Parameter.Pss pss) {
            out.u64(pss.hash().code()).u64(pss.mgf()).u64(pss.saltBytes());
        } else if (parameter instanceof Parameter.Oaep oaep) {
            out.u64(oaep.hash().code()).u64(oaep.mgf()).u64(oaep.source()).blobOrNull(oaep.label());
        } else if (parameter instanceof Parameter.Ecdh ecdh) {
            out.u64(ecdh.kdf()).blobOrNull(ecdh.sharedData()).blobOrNull(ecdh.publicPoint());
        } else if (parameter instanceof Parameter.Gcm gcm) {
            out.blobOrNull(gcm.iv())
                    .u64(8L * gcm.iv().length())
                    .blobOrNull(gcm.aad())
                    .u64(gcm.tagBits());
        } else if (parameter instanceof Parameter.Ctr ctr) {
            out.u64(ctr.counterBits()).blob(ctr.counterBlock());
        } else if (parameter instanceof Parameter.Kyber kyber) {
            out.u64(kyber.version())
                    .u64(kyber.encapsulate() ? KYBER_ENCAPSULATE : KYBER_DECAPSULATE)
                    .u64(kyber.kdf())
                    .flag(kyber.prepend());
            out.blobOrNull(kyber.ciphertext()).blobOrNull(kyber.sharedData()).object(kyber.secret());
        } else if (parameter instanceof Parameter.Btc btc) {
            out.u64(btc.type())
                    .u64(btc.childIndex())
                    .blobOrNull(btc.chainCode())
                    .u64(btc.version());
        }
    }

    /** Matches {@code p11_rpc_buffer_add_mech_param_update} in 0.26.4. */
    public static Bytes readUpdate(Decoder in, Mechanism mechanism) throws IOException {
        Layout layout = Layout.of(mechanism.type());
        boolean present = layout != Layout.NONE && in.flag();
        boolean hasOutput =
                present && (layout == Layout.BTC || (layout == Layout.KYBER && in.u8() == KYBER_ENCAPSULATE));
        return hasOutput ? Bytes.of(in.array()) : Bytes.EMPTY;
    }

    private static boolean isCancel(Mechanism mechanism) {
        return mechanism.type().equals(Mechanism.CANCEL.type()) && mechanism.parameter() instanceof Parameter.None;
    }
}

package org.pkcs11rpc.cli.doctor;

import static org.pkcs11rpc.cli.doctor.PairOperations.agree;
import static org.pkcs11rpc.cli.doctor.PairOperations.decrypt;
import static org.pkcs11rpc.cli.doctor.PairOperations.sign;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.util.List;
import org.pkcs11rpc.cli.doctor.PairOperations.Operation;
import org.pkcs11rpc.keystore.TokenKeySpec;

/**
 * A kind of key pair that {@code doctor --full} tries.
 *
 * @param bits 0 if the algorithm has only one size
 * @param operations the most usual one first
 */
record PairType(String name, String algorithm, int bits, List<Operation> operations) {
    static final PairType RSA = new PairType(
            "RSA-2048",
            "RSA",
            2048,
            List.of(
                    sign("RSA PKCS#1", "SHA256withRSA", Capability.RSA_PKCS1),
                    sign("RSA-PSS", "RSASSA-PSS", Capability.RSA_PSS),
                    decrypt("RSA PKCS#1", "RSA/ECB/PKCS1Padding", Capability.RSA_PKCS1),
                    decrypt("RSA-OAEP SHA-1", "RSA/ECB/OAEPPadding", Capability.RSA_OAEP),
                    decrypt("RSA-OAEP SHA-256", "RSA/ECB/OAEPWithSHA-256AndMGF1Padding", Capability.RSA_OAEP)));
    static final PairType P256 = curve(256);
    static final List<PairType> ALL = List.of(
            RSA,
            P256,
            curve(384),
            signing("Ed25519", Capability.EDDSA),
            signing("Ed448", Capability.EDDSA),
            mlDsa("ML-DSA-44"),
            mlDsa("ML-DSA-65"),
            mlDsa("ML-DSA-87"),
            new PairType("X25519", "X25519", 0, List.of(agree("X25519", "XDH", Capability.ECDH))),
            new PairType("DH-2048", "DH", 2048, List.of(agree("DH-2048", "DH", Capability.DH))));

    private static PairType curve(int bits) {
        String name = "P-" + bits;
        return new PairType(
                name,
                "EC",
                bits,
                List.of(
                        sign("ECDSA " + name, "SHA" + bits + "withECDSA", Capability.ECDSA),
                        agree("ECDH " + name, "ECDH", Capability.ECDH)));
    }

    private static PairType signing(String algorithm, Capability needs) {
        return new PairType(algorithm, algorithm, 0, List.of(sign(algorithm, algorithm, needs)));
    }

    private static PairType mlDsa(String algorithm) {
        return new PairType(algorithm, algorithm, 0, List.of(PairOperations.signMlDsa(algorithm)));
    }

    Operation usual() {
        return operations.get(0);
    }

    TokenKeySpec spec() {
        return bits == 0 ? TokenKeySpec.defaults() : TokenKeySpec.ofSize(bits);
    }

    KeyPair generate(Provider token, TokenKeySpec spec) throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm, token);
        generator.initialize(spec);
        return generator.generateKeyPair();
    }

    KeyPair generateInSoftware() throws IOException, GeneralSecurityException {
        if (algorithm.startsWith(SoftwareMlDsa.NAME)) {
            return SoftwareMlDsa.generate(algorithm);
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
        if (bits != 0) {
            generator.initialize(bits);
        }
        return generator.generateKeyPair();
    }
}

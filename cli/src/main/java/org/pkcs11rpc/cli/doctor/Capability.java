package org.pkcs11rpc.cli.doctor;

import java.util.List;
import org.pkcs11rpc.rpc.types.MechanismType;

/** An algorithm, which is available if the token has any one of its mechanisms. */
enum Capability {
    RSA_PKCS1("RSA PKCS#1", MechanismType.RSA_PKCS, MechanismType.SHA256_RSA_PKCS, MechanismType.RSA_X_509),
    RSA_PSS("RSA-PSS", MechanismType.RSA_PKCS_PSS, MechanismType.SHA256_RSA_PKCS_PSS, MechanismType.RSA_X_509),
    RSA_OAEP("RSA-OAEP", MechanismType.RSA_PKCS_OAEP, MechanismType.RSA_X_509),
    ECDSA("ECDSA", MechanismType.ECDSA, MechanismType.ECDSA_SHA256),
    EDDSA("EdDSA", MechanismType.EDDSA),
    ML_DSA("ML-DSA", MechanismType.ML_DSA),
    ECDH("ECDH", MechanismType.ECDH1_DERIVE),
    DH("DH", MechanismType.DH_PKCS_DERIVE),
    AES_CBC("AES-CBC", MechanismType.AES_CBC, MechanismType.AES_CBC_PAD),
    AES_CTR("AES-CTR", MechanismType.AES_CTR),
    AES_GCM("AES-GCM", MechanismType.AES_GCM),
    AES_KEY_WRAP("AES key wrap", MechanismType.AES_KEY_WRAP),
    AES_CMAC("AES-CMAC", MechanismType.AES_CMAC),
    HMAC("HMAC", MechanismType.SHA256_HMAC),
    GENERATE_RSA("generate RSA", MechanismType.RSA_PKCS_KEY_PAIR_GEN),
    GENERATE_EC("generate EC", MechanismType.EC_KEY_PAIR_GEN),
    GENERATE_EDDSA("generate EdDSA", MechanismType.EC_EDWARDS_KEY_PAIR_GEN),
    GENERATE_ML_DSA("generate ML-DSA", MechanismType.ML_DSA_KEY_PAIR_GEN),
    GENERATE_AES("generate AES", MechanismType.AES_KEY_GEN);

    private final String title;

    @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
    private final List<MechanismType> mechanisms;

    Capability(String title, MechanismType... mechanisms) {
        this.title = title;
        this.mechanisms = List.of(mechanisms);
    }

    List<MechanismType> mechanisms() {
        return mechanisms;
    }

    boolean generates() {
        return name().startsWith("GENERATE_");
    }

    @Override
    public String toString() {
        return title;
    }
}

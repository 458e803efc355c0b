package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.security.interfaces.ECKey;
import java.security.interfaces.XECKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.interfaces.DHKey;

/** Uses of a private key on the token, each checked in software with the public key. */
final class PairOperations {
    private static final String PSS = "RSASSA-PSS";
    private static final String NOT_VERIFIED = "The token's signature does not verify.";
    private static final int MESSAGE_BYTES = 50;

    interface Check {
        void run(Provider token, KeyPair pair) throws IOException, GeneralSecurityException;
    }

    record Operation(String name, Capability needs, Check check) {}

    private PairOperations() {}

    static Operation sign(String name, String algorithm, Capability needs) {
        return new Operation("sign " + name, needs, (token, pair) -> {
            Signature signer = Signature.getInstance(algorithm, token);
            Signature verifier = Signature.getInstance(algorithm);
            if (algorithm.equals(PSS)) {
                var parameters = new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1);
                signer.setParameter(parameters);
                verifier.setParameter(parameters);
            }
            byte[] message = Checks.random(MESSAGE_BYTES);
            signer.initSign(pair.getPrivate());
            signer.update(message);
            verifier.initVerify(pair.getPublic());
            verifier.update(message);
            Checks.require(verifier.verify(signer.sign()), NOT_VERIFIED);
        });
    }

    static Operation signMlDsa(String algorithm) {
        return new Operation("sign " + algorithm, Capability.ML_DSA, (token, pair) -> {
            byte[] message = Checks.random(MESSAGE_BYTES);
            Signature signer = Signature.getInstance(algorithm, token);
            signer.initSign(pair.getPrivate());
            signer.update(message);
            Checks.require(SoftwareMlDsa.verifies(pair.getPublic(), message, signer.sign()), NOT_VERIFIED);
        });
    }

    static Operation decrypt(String name, String transformation, Capability needs) {
        return new Operation("decrypt " + name, needs, (token, pair) -> {
            byte[] message = Checks.random(MESSAGE_BYTES);
            Cipher software = Cipher.getInstance(transformation);
            software.init(Cipher.ENCRYPT_MODE, pair.getPublic());
            Cipher cipher = Cipher.getInstance(transformation, token);
            cipher.init(Cipher.DECRYPT_MODE, pair.getPrivate());
            Checks.same(message, cipher.doFinal(software.doFinal(message)), "The decrypted text");
        });
    }

    static Operation agree(String name, String algorithm, Capability needs) {
        return new Operation("agree " + name, needs, (token, pair) -> {
            KeyPairGenerator generator =
                    KeyPairGenerator.getInstance(pair.getPublic().getAlgorithm());
            generator.initialize(parametersOf(pair.getPublic()));
            KeyPair peer = generator.generateKeyPair();
            Checks.same(
                    secret(KeyAgreement.getInstance(algorithm), peer.getPrivate(), pair.getPublic()),
                    secret(KeyAgreement.getInstance(algorithm, token), pair.getPrivate(), peer.getPublic()),
                    "The shared secret");
        });
    }

    private static byte[] secret(KeyAgreement agreement, PrivateKey own, PublicKey other)
            throws GeneralSecurityException {
        agreement.init(own);
        agreement.doPhase(other, true);
        return agreement.generateSecret();
    }

    private static AlgorithmParameterSpec parametersOf(PublicKey key) {
        if (key instanceof ECKey ec) {
            return ec.getParams();
        }
        return key instanceof XECKey xec ? xec.getParams() : ((DHKey) key).getParams();
    }
}

package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.security.Key;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.SecureRandom;
import org.bouncycastle.crypto.AsymmetricCipherKeyPair;
import org.bouncycastle.crypto.generators.MLDSAKeyPairGenerator;
import org.bouncycastle.crypto.params.MLDSAKeyGenerationParameters;
import org.bouncycastle.crypto.params.MLDSAParameters;
import org.bouncycastle.crypto.signers.MLDSASigner;
import org.bouncycastle.crypto.util.PrivateKeyInfoFactory;
import org.bouncycastle.crypto.util.PublicKeyFactory;
import org.bouncycastle.crypto.util.SubjectPublicKeyInfoFactory;

/** ML-DSA by Bouncy Castle, since the JDK has it only from release 24. */
final class SoftwareMlDsa {
    static final String NAME = "ML-DSA";

    private SoftwareMlDsa() {}

    static KeyPair generate(String algorithm) throws IOException {
        MLDSAParameters parameters = switch (algorithm) {
            case "ML-DSA-44" -> MLDSAParameters.ml_dsa_44;
            case "ML-DSA-65" -> MLDSAParameters.ml_dsa_65;
            default -> MLDSAParameters.ml_dsa_87;
        };
        MLDSAKeyPairGenerator generator = new MLDSAKeyPairGenerator();
        generator.init(new MLDSAKeyGenerationParameters(new SecureRandom(), parameters));
        AsymmetricCipherKeyPair pair = generator.generateKeyPair();
        return new KeyPair(
                new Public(SubjectPublicKeyInfoFactory.createSubjectPublicKeyInfo(pair.getPublic())
                        .getEncoded()),
                new Private(PrivateKeyInfoFactory.createPrivateKeyInfo(pair.getPrivate())
                        .getEncoded()));
    }

    static boolean verifies(PublicKey key, byte[] message, byte[] signature) throws IOException {
        MLDSASigner verifier = new MLDSASigner();
        verifier.init(false, PublicKeyFactory.createKey(key.getEncoded()));
        verifier.update(message, 0, message.length);
        return verifier.verifySignature(signature);
    }

    private abstract static class Encoded implements Key {
        private static final long serialVersionUID = 1L;

        private final String format;
        private final byte[] encoding;

        Encoded(String format, byte[] encoding) {
            this.format = format;
            this.encoding = encoding;
        }

        @Override
        public String getAlgorithm() {
            return NAME;
        }

        @Override
        public String getFormat() {
            return format;
        }

        @Override
        public byte[] getEncoded() {
            return encoding.clone();
        }
    }

    private static final class Public extends Encoded implements PublicKey {
        private static final long serialVersionUID = 1L;

        Public(byte[] encoding) {
            super("X.509", encoding);
        }
    }

    private static final class Private extends Encoded implements PrivateKey {
        private static final long serialVersionUID = 1L;

        Private(byte[] encoding) {
            super("PKCS#8", encoding);
        }
    }
}

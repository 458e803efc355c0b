package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.interfaces.ECKey;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.List;
import org.bouncycastle.crypto.signers.PlainDSAEncoding;
import org.bouncycastle.crypto.signers.StandardDSAEncoding;
import org.pkcs11rpc.e2e.signing.BouncyCastle;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** One of our algorithms, with the keys that it takes and its referee, as its name implies them. */
record Algorithm(String name) {
    static final PSSParameterSpec PSS_SHA256 = pss("SHA-256", "SHA-256", 32);

    static PSSParameterSpec pss(String hash, String maskHash, int saltBytes) {
        return new PSSParameterSpec(hash, "MGF1", new MGF1ParameterSpec(maskHash), saltBytes, 1);
    }

    static PublicKey publicKey(KeyType type) {
        return StandardToken.identity(type).cert().x509().getPublicKey();
    }

    static byte[] sign(Signature signature, byte[] message) throws SignatureException {
        signature.update(message);
        return signature.sign();
    }

    static boolean verify(Signature signature, byte[] message, byte[] signed) throws SignatureException {
        signature.update(message);
        return signature.verify(signed);
    }

    List<KeyType> keyTypes() {
        if (name.contains("RSA")) {
            return List.of(KeyType.RSA);
        } else if (name.contains("ECDSA")) {
            return List.of(KeyType.P256, KeyType.P384, KeyType.P521, KeyType.SECP256K1, KeyType.BRAINPOOL);
        }
        return switch (name) {
            case "EdDSA" -> List.of(KeyType.ED25519, KeyType.ED448);
            case "Ed25519" -> List.of(KeyType.ED25519);
            case "Ed448" -> List.of(KeyType.ED448);
            default -> throw new AssertionError("No test knows the keys of " + name);
        };
    }

    /** Ours, with parameters where the name gives none. */
    Signature of(Provider provider) throws GeneralSecurityException {
        Signature signature = Signature.getInstance(name, provider);
        if (name.equals("RSASSA-PSS") || name.equals("NONEwithRSASSA-PSS")) {
            signature.setParameter(PSS_SHA256);
        }
        return signature;
    }

    Signature signer(Provider provider, PrivateKey key) throws GeneralSecurityException {
        Signature signature = of(provider);
        signature.initSign(key);
        return signature;
    }

    Signature verifier(Provider provider, KeyType type) throws GeneralSecurityException {
        Signature signature = of(provider);
        signature.initVerify(publicKey(type));
        return signature;
    }

    /** The JDK, or Bouncy Castle where the JDK lacks the curve or the algorithm. */
    Signature referee(KeyType type) throws GeneralSecurityException {
        Signature referee;
        if (type == KeyType.SECP256K1 || type == KeyType.BRAINPOOL) {
            referee = Signature.getInstance(name.replace("ECDSAinP1363Format", "PLAIN-ECDSA"), BouncyCastle.PROVIDER);
        } else if (name.equals("NONEwithRSASSA-PSS")) {
            referee = of(BouncyCastle.PROVIDER);
        } else if (name.endsWith("RSASSA-PSS")) {
            String hash = name.startsWith("RSA")
                    ? "SHA-256"
                    : name.replaceAll("with.*", "").replaceFirst("SHA(?!3-)", "SHA-");
            referee = Signature.getInstance("RSASSA-PSS", "SunRsaSign");
            referee.setParameter(pss(hash, hash, MessageDigest.getInstance(hash).getDigestLength()));
        } else {
            referee = Signature.getInstance(name);
        }
        referee.initVerify(publicKey(type));
        assertThat(referee.getProvider().getName()).doesNotStartWith("PKCS11RPC");
        return referee;
    }

    void assertSigns(Signature signer, KeyType type, byte[] message) throws Exception {
        byte[] signed = sign(signer, message);
        if (name.equals("NONEwithECDSAinP1363Format") && (type == KeyType.SECP256K1 || type == KeyType.BRAINPOOL)) {
            // Bouncy Castle has no name for this form.
            BigInteger order = ((ECKey) publicKey(type)).getParams().getOrder();
            BigInteger[] halves = PlainDSAEncoding.INSTANCE.decode(order, signed);
            byte[] der = StandardDSAEncoding.INSTANCE.encode(order, halves[0], halves[1]);
            assertThat(verify(new Algorithm("NONEwithECDSA").referee(type), message, der))
                    .isTrue();
            return;
        }
        assertThat(verify(referee(type), message, signed))
                .as("%s by %s over %d bytes", name, type, message.length)
                .isTrue();
    }
}

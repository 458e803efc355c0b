package org.pkcs11rpc.e2e.generator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.Signature;
import java.security.interfaces.XECPublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.interfaces.DHPublicKey;
import org.pkcs11rpc.e2e.cipher.Rig;
import org.pkcs11rpc.keystore.TokenKey;

/** Shows that a key on the token is the key that it should be, by using it against the JDK. */
final class Proofs {
    private Proofs() {}

    static void assertOnToken(Key key) {
        assertThat(key).isInstanceOf(TokenKey.class);
        assertThat(key.getEncoded()).isNull();
        assertThat(key.getFormat()).isNull();
    }

    /** An old server cannot carry ECDH's parameters, so there an XDH key can only be refused. */
    static void assertPair(Rig rig, PrivateKey key, PublicKey publicKey) throws GeneralSecurityException {
        assertOnToken(key);
        assertThat(publicKey).isNotInstanceOf(TokenKey.class);
        assertThat(key.getAlgorithm()).isEqualTo(publicKey.getAlgorithm());
        if (publicKey instanceof DHPublicKey dh) {
            assertAgrees(rig, "DH", dh.getParams(), key, publicKey);
        } else if (publicKey instanceof XECPublicKey xdh && rig.carriesStructures()) {
            assertAgrees(rig, "XDH", xdh.getParams(), key, publicKey);
        } else if (publicKey instanceof XECPublicKey) {
            assertThatThrownBy(() ->
                            KeyAgreement.getInstance("XDH", rig.provider()).init(key))
                    .hasMessageContaining("p11-kit 0.25");
        } else {
            String name = Map.of("RSA", "SHA256withRSA", "EC", "SHA256withECDSA")
                    .getOrDefault(key.getAlgorithm(), key.getAlgorithm());
            Signature signer = Signature.getInstance(name, rig.provider());
            signer.initSign(key);
            Signature verifier = Signature.getInstance(name);
            verifier.initVerify(publicKey);
            if (name.equals("RSASSA-PSS")) {
                var parameters = new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1);
                signer.setParameter(parameters);
                verifier.setParameter(parameters);
            }
            signer.update(bytes(9));
            verifier.update(bytes(9));
            assertThat(verifier.verify(signer.sign())).isTrue();
        }
    }

    static void assertSame(Rig rig, SecretKey key, SecretKey software) throws GeneralSecurityException {
        assertOnToken(key);
        assertThat(fingerprint(rig.provider(), key)).isEqualTo(fingerprint(Security.getProvider("SunJCE"), software));
    }

    static byte[] fingerprint(Provider provider, SecretKey key) throws GeneralSecurityException {
        if (key.getAlgorithm().equals("AES")) {
            Cipher cipher = Cipher.getInstance("AES", provider);
            cipher.init(Cipher.ENCRYPT_MODE, key);
            return cipher.doFinal();
        }
        Mac mac = Mac.getInstance("HmacSHA1", provider);
        mac.init(key);
        return mac.doFinal(bytes(9));
    }

    private static void assertAgrees(
            Rig rig, String name, AlgorithmParameterSpec domain, PrivateKey key, PublicKey publicKey)
            throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(name);
        generator.initialize(domain);
        KeyPair peer = generator.generateKeyPair();
        KeyAgreement ours = KeyAgreement.getInstance(name, rig.provider());
        ours.init(key);
        ours.doPhase(peer.getPublic(), true);
        KeyAgreement theirs = KeyAgreement.getInstance(name);
        theirs.init(peer.getPrivate());
        theirs.doPhase(publicKey, true);
        assertThat(ours.generateSecret()).isEqualTo(theirs.generateSecret());
    }
}

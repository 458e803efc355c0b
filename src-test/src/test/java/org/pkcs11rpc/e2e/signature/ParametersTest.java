package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.Signature;
import java.security.SignatureException;
import java.security.interfaces.ECKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.EdDSAParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.security.spec.RSAPublicKeySpec;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.e2e.signing.Nss;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;

/** Parameters, and the keys that go with them. */
class ParametersTest {
    private static final byte[] MESSAGE = Feeding.message(100);
    private static Client client;

    @BeforeAll
    static void open() throws Exception {
        client = Client.newest();
    }

    @AfterAll
    static void close() {
        client.close();
    }

    @ParameterizedTest
    @CsvSource({
        "SHA-256, SHA-256, 0",
        "SHA-256, SHA-256, 222",
        "SHA-256, SHA-1, 20",
        "SHA-1, SHA-512, 64",
        "SHA-512/256, SHA-256, 32",
        "SHA-384, SHA-512/224, 48",
        "SHA3-512, SHA3-224, 190"
    })
    void pssTakesAnyParametersBeforeOrAfterInitOnBothModules(String hash, String maskHash, int saltBytes)
            throws Exception {
        PSSParameterSpec spec = Algorithm.pss(hash, maskHash, saltBytes);
        Signature jdk = pss(Security.getProvider("SunRsaSign"));
        jdk.setParameter(spec);
        try (Client nss = Nss.client()) {
            for (Client each : List.of(client, nss)) {
                Signature before = pss(each.provider());
                before.setParameter(spec);
                before.initSign(each.key(KeyType.RSA));
                Signature after = pss(each.provider());
                after.initSign(each.key(KeyType.RSA));
                after.setParameter(spec);
                for (Signature signer : List.of(before, after)) {
                    jdk.initVerify(Algorithm.publicKey(KeyType.RSA));
                    assertThat(Algorithm.verify(jdk, MESSAGE, Algorithm.sign(signer, MESSAGE)))
                            .isTrue();
                    assertThat(signer.getParameters().getEncoded())
                            .isEqualTo(jdk.getParameters().getEncoded());
                }
            }
        }
        jdk.initSign(StandardToken.identity(KeyType.RSA).key().privateKey());
        Signature verifier = pss(client.provider());
        verifier.initVerify(Algorithm.publicKey(KeyType.RSA));
        verifier.setParameter(spec);
        assertThat(Algorithm.verify(verifier, MESSAGE, Algorithm.sign(jdk, MESSAGE)))
                .isTrue();
    }

    @Test
    void pssRefusesBadParametersAndKeepsTheGoodOnes() throws Exception {
        Signature signer = pss(client.provider());
        signer.initSign(client.key(KeyType.RSA));
        assertThat(signer.getParameters()).isNull();
        assertThatThrownBy(() -> signer.update(MESSAGE)).hasMessageContaining("PSSParameterSpec");
        assertThatThrownBy(signer::sign)
                .isInstanceOf(SignatureException.class)
                .hasMessageContaining("PSSParameterSpec");

        signer.setParameter(Algorithm.PSS_SHA256);
        assertRefused(signer, Algorithm.pss("SHA-256", "SHA-256", 223), "2048 bits is too short");
        assertRefused(signer, Algorithm.pss("SHA-256", "SHA-256", Integer.MAX_VALUE), "too short");
        assertRefused(signer, Algorithm.pss("MD5", "SHA-256", 16), "MD5");
        assertRefused(signer, new PSSParameterSpec("SHA-256", "SHAKE128", null, 32, 1), "MGF1");
        assertRefused(signer, new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 2), "trailer");
        assertRefused(signer, new ECGenParameterSpec("secp256r1"), "PSSParameterSpec");
        signer.update(MESSAGE);
        assertRefused(signer, Algorithm.pss("SHA-1", "SHA-1", 20), "before the first update");
        assertThat(Algorithm.verify(new Algorithm("RSASSA-PSS").referee(KeyType.RSA), MESSAGE, signer.sign()))
                .isTrue();
    }

    @Test
    void otherAlgorithmsRefuseParametersThatWouldChangeThem() throws Exception {
        assertRefused(named("SHA384withRSAandMGF1"), Algorithm.PSS_SHA256, "named for SHA-384");
        assertRefused(named("SHA256withRSA"), Algorithm.PSS_SHA256, "no parameters");
        assertRefused(named("Ed25519"), new EdDSAParameterSpec(true), "prehash");
        assertRefused(named("Ed448"), new EdDSAParameterSpec(false, new byte[] {1}), "context");
        named("Ed25519").setParameter(new EdDSAParameterSpec(false));

        Signature ecdsa = named("SHA256withECDSA");
        ecdsa.initSign(client.key(KeyType.P256));
        ecdsa.setParameter(((ECKey) Algorithm.publicKey(KeyType.P256)).getParams());
        assertRefused(ecdsa, ((ECKey) Algorithm.publicKey(KeyType.P384)).getParams(), "this key is on");
        new Algorithm("SHA256withECDSA").assertSigns(ecdsa, KeyType.P256, MESSAGE);
    }

    @Test
    void everyAlgorithmRefusesOtherKeysAndThenSignsWithNone() throws Exception {
        for (String name : client.algorithms("Signature")) {
            Algorithm algorithm = new Algorithm(name);
            for (KeyType type : KeyType.values()) {
                if (!algorithm.keyTypes().contains(type)) {
                    Signature signature = algorithm.signer(
                            client.provider(), client.key(algorithm.keyTypes().get(0)));
                    PrivateKey wrong = client.key(type);
                    assertThatThrownBy(() -> signature.initSign(wrong)).isInstanceOf(InvalidKeyException.class);
                    assertThatThrownBy(signature::sign).isInstanceOf(SignatureException.class);
                    PublicKey wrongPublic = Algorithm.publicKey(type);
                    assertThatThrownBy(() -> signature.initVerify(wrongPublic)).isInstanceOf(InvalidKeyException.class);
                }
            }
        }
        assertThatThrownBy(() -> named("Ed25519").initSign(null)).isInstanceOf(InvalidKeyException.class);
        assertThatThrownBy(() -> named("Ed25519").initVerify((PublicKey) null)).isInstanceOf(InvalidKeyException.class);
    }

    @Test
    void edDsaTakesMessagesUpToItsLimit() throws Exception {
        Algorithm algorithm = new Algorithm("Ed25519");
        Signature signer = algorithm.signer(client.provider(), client.key(KeyType.ED25519));
        signer.update((byte) 0);
        assertThatThrownBy(() -> signer.update(new byte[63 << 20]))
                .hasMessageContaining("at most " + (63 << 20) + " bytes");
        assertThatThrownBy(signer::sign).isInstanceOf(SignatureException.class);
        algorithm.assertSigns(signer, KeyType.ED25519, new byte[63 << 20]);
    }

    @Test
    void aCertificateRestrictsItsKeyToPss() throws Exception {
        SoftwareKey key = StandardToken.identity(KeyType.RSA).key();
        var rsa = (RSAPublicKey) key.publicKey();
        PublicKey restricted = KeyFactory.getInstance("RSASSA-PSS")
                .generatePublic(new RSAPublicKeySpec(rsa.getModulus(), rsa.getPublicExponent(), Algorithm.PSS_SHA256));
        Path pem = Scratch.file(
                "public.pem",
                "-----BEGIN PUBLIC KEY-----\n" + Base64.getMimeEncoder().encodeToString(restricted.getEncoded())
                        + "\n-----END PUBLIC KEY-----\n");
        try (SoftHsm module = SoftHsm.create()) {
            Token token = module.initToken("pss");
            token.writePrivateKey("rsa", "01", key);
            token.writeCertificate("rsa", "01", StandardToken.pki().certify("pss", pem));
            try (Server server = Server.start(Generation.newest(), module);
                    Client own = Client.of(server.uri("pss"))) {
                PrivateKey onToken = own.key(KeyType.RSA);
                Algorithm pss = new Algorithm("RSASSA-PSS");
                Signature signer = pss.signer(own.provider(), onToken);
                pss.assertSigns(signer, KeyType.RSA, MESSAGE);

                Signature verifier = pss(own.provider());
                verifier.initVerify(restricted);
                for (Signature signature : List.of(signer, verifier)) {
                    assertRefused(signature, Algorithm.pss("SHA-384", "SHA-256", 32), "restricted");
                    assertRefused(signature, Algorithm.pss("SHA-256", "SHA-1", 32), "restricted");
                    assertRefused(signature, Algorithm.pss("SHA-256", "SHA-256", 31), "restricted");
                    signature.setParameter(Algorithm.pss("SHA-256", "SHA-256", 33));
                }
                for (String name : List.of("SHA256withRSA", "SHA384withRSASSA-PSS")) {
                    assertThatThrownBy(() -> new Algorithm(name).signer(own.provider(), onToken))
                            .isInstanceOf(InvalidKeyException.class)
                            .hasMessageContaining("restricted");
                }
            }
        }
    }

    private static Signature named(String name) throws Exception {
        return Signature.getInstance(name, client.provider());
    }

    private static Signature pss(Provider provider) throws Exception {
        return Signature.getInstance("RSASSA-PSS", provider);
    }

    private static void assertRefused(Signature signature, AlgorithmParameterSpec spec, String reason) {
        assertThatThrownBy(() -> signature.setParameter(spec))
                .isInstanceOf(InvalidAlgorithmParameterException.class)
                .hasMessageContaining(reason);
    }
}

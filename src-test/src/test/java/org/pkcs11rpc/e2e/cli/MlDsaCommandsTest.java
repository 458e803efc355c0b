package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.json;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.InvalidKeyException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.Base64;
import java.util.Map;
import org.bouncycastle.pkcs.PKCS10CertificationRequest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.signing.BouncyCastle;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.MlDsaReferees;
import org.pkcs11rpc.e2e.signing.MlDsaToken;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;

/** ML-DSA from a blank token to a certified key, and its refusal by a module that lacks it. */
class MlDsaCommandsTest {
    @Tag(Modules.TAG)
    @ParameterizedTest
    @CsvSource({"mldsa44,ML-DSA-44", "mldsa65,ML-DSA-65", "mldsa87,ML-DSA-87"})
    void aGeneratedKeyIsCertifiedAndSigns(String type, String name) throws Exception {
        try (MlDsaToken token = MlDsaToken.start()) {
            String uri = token.uri();
            Map<String, Object> made = json(withPin("generate", uri, "--label", "key", "--type", type, "--json"));
            assertThat(made).containsEntry("algorithm", name);
            byte[] encoded = der(made.get("publicKey"));
            PublicKey key =
                    KeyFactory.getInstance(name, BouncyCastle.PROVIDER).generatePublic(new X509EncodedKeySpec(encoded));

            var request = new PKCS10CertificationRequest(der(
                    json(withPin("csr", uri, "--dns", "shop.example", "--json")).get("request")));
            assertThat(request.getSubjectPublicKeyInfo().getEncoded()).isEqualTo(encoded);
            assertThat(request.getSignatureAlgorithm())
                    .isEqualTo(request.getSubjectPublicKeyInfo().getAlgorithm());
            MlDsaReferees.assertVerifies(
                    name,
                    encoded,
                    request.toASN1Structure().getCertificationRequestInfo().getEncoded(),
                    request.getSignature());

            KeyPair ca =
                    KeyPairGenerator.getInstance(name, BouncyCastle.PROVIDER).generateKeyPair();
            Path root = certificate("ca", ca.getPublic(), ca, name);
            Path leaf = certificate("shop.example", key, ca, name);
            assertThat(withPin("import", uri, "--chain", root, "--chain", leaf).orThrow())
                    .contains("2 certificates");

            token.server().restart();
            var renewal = new PKCS10CertificationRequest(
                    der(json(withPin("csr", uri, "--json")).get("request")));
            assertThat(renewal.getSubjectPublicKeyInfo().getEncoded()).isEqualTo(encoded);

            Path message = Scratch.file("message", "A message.");
            Path signature = Scratch.path("signature");
            withPin("sign", uri, "--in", message, "--out", signature).orThrow();
            MlDsaReferees.assertVerifies(name, encoded, Files.readAllBytes(message), Files.readAllBytes(signature));
            assertThat(withPin("list", uri).orThrow()).contains(name);
        }
    }

    @Test
    void softHsmSaysThatItLacksTheMechanism() throws Exception {
        try (SoftHsm module = SoftHsm.create()) {
            module.initToken("web");
            try (Server server = Server.start(Generation.newest(), module);
                    Client client = Client.of(server.uri("web"))) {
                String reason = "does not offer CKM_ML_DSA_KEY_PAIR_GEN";
                assertFails(withPin("generate", server.uri("web"), "--label", "key", "--type", "mldsa65"), 1, reason);
                assertThatThrownBy(KeyPairGenerator.getInstance("ML-DSA", client.provider())::generateKeyPair)
                        .isInstanceOf(ProviderException.class)
                        .hasMessageContaining(reason);
                KeyPair software = KeyPairGenerator.getInstance("ML-DSA-65", BouncyCastle.PROVIDER)
                        .generateKeyPair();
                assertThatThrownBy(() -> Signature.getInstance("ML-DSA", client.provider())
                                .initSign(software.getPrivate()))
                        .isInstanceOf(InvalidKeyException.class)
                        .hasMessageContaining("does not sign with CKM_ML_DSA");
                assertThatThrownBy(() -> KeyFactory.getInstance("ML-DSA", client.provider())
                                .translateKey(software.getPrivate()))
                        .isInstanceOf(InvalidKeyException.class)
                        .hasMessageContaining("The token refused this ML-DSA");
            }
        }
    }

    private static Path certificate(String subject, PublicKey key, KeyPair ca, String name) throws Exception {
        byte[] der = MlDsaReferees.certify(subject, key, "ca", ca.getPrivate(), name, BouncyCastle.PROVIDER)
                .getEncoded();
        return Scratch.file(
                "cert.pem",
                "-----BEGIN CERTIFICATE-----\n" + Base64.getMimeEncoder().encodeToString(der)
                        + "\n-----END CERTIFICATE-----\n");
    }

    private static byte[] der(Object pem) {
        return Base64.getMimeDecoder().decode(pem.toString().replaceAll("-----.*-----", ""));
    }
}

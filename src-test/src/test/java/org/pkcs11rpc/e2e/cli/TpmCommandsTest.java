package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Signature;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.fixture.Tpm;

/** From a blank TPM to a key with its certificate. */
@Tag(Tpm.TAG)
class TpmCommandsTest {
    @ParameterizedTest
    @ValueSource(strings = {"p256", "rsa2048"})
    void generateRequestImportAndSign(String type) throws Exception {
        try (Tpm tpm = Tpm.create();
                Server server = Server.start(tpm)) {
            String uri = server.uri("web");
            Path request = Scratch.path("csr");
            Path signature = Scratch.path("signature");
            Path message = Scratch.file("message", "A message.");

            User.withPin("generate", uri, "--label", "tls", "--type", type).orThrow();
            User.withPin("csr", uri, "--subject", "CN=shop", "--out", request).orThrow();
            Path key = Scratch.file(
                    "public.pem",
                    Tools.openssl("req", "-in", request.toString(), "-verify", "-pubkey", "-noout")
                            .run()
                            .stdout());
            Cert issued = StandardToken.pki().certify("shop", key);
            User.withPin("import", uri, "--label", "tls", "--chain", issued.pem())
                    .orThrow();
            User.withPin("sign", uri, "--label", "tls", "--in", message, "--out", signature)
                    .orThrow();

            Signature verifier = Signature.getInstance(type.equals("p256") ? "SHA256withECDSA" : "SHA256withRSA");
            verifier.initVerify(issued.x509().getPublicKey());
            verifier.update(Files.readAllBytes(message));
            assertThat(verifier.verify(Files.readAllBytes(signature))).isTrue();
            assertThat(tpm.pkcs11Tool("--list-objects")).contains("CN=shop").doesNotContain("pkcs11rpc-temporary");
        }
    }
}

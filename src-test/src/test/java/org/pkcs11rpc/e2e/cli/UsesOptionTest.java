package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.fixture.Tools;

/** {@code --uses} of {@code generate} and {@code import}, as pkcs11-tool sees the result. */
class UsesOptionTest {
    @AutoClose
    private final SoftHsm module = SoftHsm.create();

    private final Token token = module.initToken("web");

    @AutoClose
    private final Server server = Server.start(Generation.newest(), module);

    private final String uri = server.uri("web");

    @Test
    void aGeneratedKeyHasOnlyTheGivenUses() {
        withPin("generate", uri, "--label", "key", "--uses", "sign").orThrow();
        assertThat(usage()).contains("sign").doesNotContain("derive");

        withPin("generate", uri, "--label", "key", "--uses", "derive", "--yes").orThrow();
        assertThat(usage()).contains("derive").doesNotContain("sign");
    }

    @Test
    void anImportedKeyHasOnlyTheGivenUsesEvenIfItWasThereBefore() {
        Path file = StandardToken.identity(KeyType.RSA).pkcs12("key", "secret");
        String password = User.secretFile("secret");
        withPin("import", uri, "--pkcs12", file, "--password-source", password).orThrow();
        assertThat(usage()).contains("sign", "decrypt", "unwrap");

        assertThat(withPin(
                                "import",
                                uri,
                                "--pkcs12",
                                file,
                                "--password-source",
                                password,
                                "--uses",
                                "sign,unwrap",
                                "--yes")
                        .orThrow())
                .contains("It has a chain");
        assertThat(usage()).contains("sign", "unwrap").doesNotContain("decrypt");
    }

    @ParameterizedTest
    @CsvSource({"RSA-PSS,rsa_keygen_bits:2048", "EC,ec_paramgen_curve:P-256"})
    void aKeyFileTakesUses(String algorithm, String option) {
        Path key = Scratch.file(
                "key.pem",
                Tools.openssl("genpkey", "-algorithm", algorithm, "-pkeyopt", option)
                        .output());
        withPin("import", uri, "--label", "key", "--key", key, "--uses", "sign").orThrow();
        assertThat(usage()).contains("sign").doesNotContain("decrypt", "derive");
    }

    @Test
    void badUsesAreRefused() {
        assertFails(withPin("generate", uri, "--label", "key", "--uses", "sing"), 2, "--uses", "sing");
        assertFails(withPin("import", uri, "--chain", "chain.pem", "--uses", "sign"), 2, "--uses is for a new key");
    }

    /** The uses of the only private key. */
    private String usage() {
        var lines = token.pkcs11Tool("--list-objects", "--type", "privkey")
                .lines()
                .filter(line -> line.contains("Usage:"))
                .toList();
        assertThat(lines).hasSize(1);
        return lines.get(0).replace("signRecover", "");
    }
}

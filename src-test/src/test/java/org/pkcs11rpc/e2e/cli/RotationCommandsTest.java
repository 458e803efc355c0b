package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.Operator.assertHolds;
import static org.pkcs11rpc.e2e.cli.Operator.entries;
import static org.pkcs11rpc.e2e.cli.User.assertFails;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PublicKey;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.cli.Operator.Issued;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Tools;

/** What {@code rotate}, {@code import}, {@code delete} and {@code export} ask, refuse and write. */
class RotationCommandsTest {
    @AutoClose
    private final Operator operator = new Operator("SoftHSM");

    @ParameterizedTest
    @ValueSource(strings = {"p384", "rsa2048", "ed25519"})
    void theNextKeyIsLikeTheLiveOneAndIsReused(String type) throws Exception {
        Issued old = operator.setUp(type);
        Path file = Scratch.path("tls.csr");

        Map<String, Object> first = User.json(operator.run("rotate", "--label", "tls", "--out", file, "--json"));
        Map<String, Object> second = User.json(operator.run("rotate", "--label", "tls", "--out", file, "--json"));

        assertThat(first).containsEntry("reused", false);
        assertThat(second).containsEntry("reused", true).containsEntry("uri", first.get("uri"));
        PublicKey next = Operator.certify(Files.readString(file)).leaf().getPublicKey();
        assertThat(next).isNotEqualTo(old.leaf().getPublicKey());
        assertThat(next.getEncoded()).hasSameSizeAs(old.leaf().getPublicKey().getEncoded());
        assertThat(Tools.openssl("req", "-in", file.toString(), "-verify", "-noout", "-text")
                        .output())
                .contains("DNS:localhost");
        assertFails(operator.run("rotate", "--type", "p256"), 1, "Leave out --type");
    }

    @Test
    void aSecondSwapAsksBeforeItDestroysThePreviousKey() throws Exception {
        Issued first = operator.setUp("p256");
        Issued second = operator.rotate();
        operator.importChain(second).orThrow();
        Issued third = operator.rotate();

        assertFails(operator.importChain(third, "--overwrite"), 6, "destroys", "tls.previous", "--yes");
        assertFails(operator.importChain(first, "--yes"), 2, "tls.previous", "Nothing has changed");
        assertHolds(operator.load(operator.uri("")), "tls.previous", first);

        operator.importChain(third, "--yes").orThrow();
        KeyStore store = operator.load(operator.uri(""));
        assertHolds(store, "tls", third);
        assertHolds(store, "tls.previous", second);
        assertThat(operator.labels()).isEqualTo(entries("tls", "tls.previous"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"tls.next", "tls.previous"})
    void aKeyThatOnlyHasSuchALabelIsLeftAlone(String label) throws Exception {
        operator.setUp("p256");
        operator.run("generate", "--label", label).orThrow();
        List<String> before = operator.labels();

        assertFails(operator.run("rotate", "--label", "tls", "--yes"), 1, label);
        assertThat(operator.labels()).isEqualTo(before);
    }

    @Test
    void aRenewalNeedsNoFlagAndLeavesTheNextKeyWaiting() throws Exception {
        operator.setUp("p256");
        Issued next = operator.rotate();
        Issued renewed = Operator.certify(operator.run("csr", "--label", "tls").orThrow());

        operator.importChain(renewed).orThrow();
        assertHolds(operator.load(operator.uri("tls")), "tls", renewed);

        operator.importChain(next).orThrow();
        assertHolds(operator.load(operator.uri("")), "tls.previous", renewed);
    }

    @Test
    void aCertificateForOtherNamesNeedsAYesButNotTheFlagThatDestroysKeys() throws Exception {
        operator.setUp("p256");
        Issued other = Operator.certify("other", operator.run("csr").orThrow());

        assertFails(operator.importChain(other), 6, "CN=other", "--overwrite");
        operator.importChain(other, "--overwrite").orThrow();
        assertHolds(operator.load(operator.uri("tls")), "tls", other);
    }

    @Test
    void aLiveKeyThatWasDeletedIsStillReplaced() throws Exception {
        operator.setUp("p256");
        Issued next = operator.rotate();
        operator.run("delete", "--label", "tls", "--yes").orThrow();

        operator.importChain(next).orThrow();
        assertHolds(operator.load(operator.uri("tls")), "tls", next);
        assertThat(operator.labels()).isEqualTo(entries("tls"));
    }

    @Test
    void generateOverACertifiedKeyPointsToRotate() throws Exception {
        Issued live = operator.setUp("p256");

        assertFails(operator.run("generate", "--label", "tls"), 6, "pkcs11rpc rotate", "--yes");
        assertHolds(operator.load(operator.uri("tls")), "tls", live);
    }

    @Test
    void deleteShowsWhatWillGoAndAsks() throws Exception {
        operator.setUp("p256");
        String uri = operator.uri("tls");

        assertFails(operator.run("delete", "--yes"), 2, "--label");
        assertFails(operator.run("delete", "--label", "absent", "--yes"), 5, "No entry");
        assertFails(operator.run("delete", "--label", "tls"), 6, "--yes");
        Output declined = User.typing("n").runs("delete", uri, "--pin-source", User.PIN_FILE);
        assertFails(declined, 6, "Nothing has changed");
        assertThat(declined.stdout()).contains("private key", "public key", "CN=localhost");
        assertThat(operator.labels()).isEqualTo(entries("tls"));

        User.typing("y").runs("delete", uri, "--pin-source", User.PIN_FILE).orThrow();
        assertThat(operator.tool().pkcs11Tool("--list-objects")).doesNotContain("Object");
    }

    @Test
    void exportWritesWhatOpenSslReads() throws Exception {
        Issued live = operator.setUp("p256");
        Path file = Scratch.file("chain.pem", "precious");

        assertFails(operator.run("export", "--out", file), 6, "--overwrite");
        assertThat(file).hasContent("precious");
        operator.run("export", "--out", file, "--overwrite").orThrow();

        assertThat(file).hasSameTextualContentAs(live.chain());
        assertThat(operator.run("export", "--public-key").orThrow().strip())
                .isEqualTo(Tools.openssl("x509", "-in", file.toString(), "-pubkey", "-noout")
                        .output()
                        .strip());
        operator.run("generate", "--label", "data", "--type", "aes256").orThrow();
        assertFails(operator.run("export", "--label", "data", "--public-key"), 5, "never exported");
    }
}

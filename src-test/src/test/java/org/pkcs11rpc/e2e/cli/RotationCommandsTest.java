package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.Operator.assertHolds;
import static org.pkcs11rpc.e2e.cli.Operator.entries;
import static org.pkcs11rpc.e2e.cli.User.assertFails;

import java.io.IOException;
import java.io.StringWriter;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import javax.management.ObjectName;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.cli.Operator.Issued;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.e2e.store.Authority;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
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
    void aSwapAsksBeforeItServesACertificateThatHasLostItsNames() throws Exception {
        Authority ca = Authority.root("bare");
        Issued live = operator.setUp("p256");
        Path bare = pem(ca.certify("localhost", operator.rotate().leaf().getPublicKey()));

        assertFails(operator.run("import", "--chain", bare), 6, "lacks some", "--overwrite");
        assertHolds(operator.load(operator.uri("tls")), "tls", live);
    }

    @Test
    void aCaThatComesBackDoesNotStopTheSwap() throws Exception {
        Authority root = Authority.root("root");
        Authority odd = root.subordinate("odd");
        operator.run("generate", "--label", "tls").orThrow();
        PublicKey first = Operator.certify(
                        operator.run("csr", "--dns", "localhost").orThrow())
                .leaf()
                .getPublicKey();
        operator.run("import", "--chain", pem(odd.certify("localhost", first))).orThrow();

        for (Authority ca : List.of(root.subordinate("even"), odd)) {
            List<X509Certificate> chain =
                    ca.certify("localhost", operator.rotate().leaf().getPublicKey());
            operator.run("import", "--chain", pem(chain), "--yes").orThrow();
            assertThat(operator.load(operator.uri("tls")).getCertificateChain("tls"))
                    .containsExactlyElementsOf(chain);
        }
    }

    @Test
    void importSaysWhenTheTokenPrefersAnotherIssuer() throws Exception {
        Authority older = Authority.root("first").subordinate("ca");
        Authority newer = Authority.root("second").subordinate("ca", older.pair());
        PublicKey first = operator.setUp("p256").leaf().getPublicKey();
        operator.run("import", "--chain", pem(newer.certify("localhost", first)), "--overwrite")
                .orThrow();
        Path chain = pem(older.certify("localhost", operator.rotate().leaf().getPublicKey()));

        assertThat(operator.run("import", "--chain", chain).orThrow()).contains("not the chain that you gave", "CN=ca");
    }

    @Test
    void aChainUnderTheNextKeysLabelIsNotInServiceYet() throws Exception {
        Issued live = operator.setUp("p256");

        assertThat(operator.run(
                                "import",
                                "--label",
                                "tls.next",
                                "--chain",
                                operator.rotate().chain())
                        .orThrow())
                .contains("not in service yet", "pkcs11:object=tls.");
        assertHolds(operator.load(operator.uri("")), "tls", live);
    }

    @Test
    void aKeyFileWithARenewedChainNeedsNoFlagButAnotherKeyDoes() throws Exception {
        Identity identity = StandardToken.identity(KeyType.P256);
        Path key = identity.key().pem();
        operator.run("import", "--label", "tls", "--key", key, "--chain", identity.chainPem())
                .orThrow();
        Issued renewed =
                Operator.certify(KeyType.P256.label(), operator.run("csr").orThrow());

        operator.importChain(renewed, "--key", key).orThrow();

        Path other = StandardToken.identity(KeyType.RSA).key().pem();
        assertFails(operator.run("import", "--label", "tls", "--key", other, "--overwrite"), 6, "pkcs11rpc rotate");
        assertHolds(operator.load(operator.uri("tls")), "tls", renewed);
    }

    @Test
    void thePreviousKeyCountsForNoMetricAndItsUseIsLogged() throws Exception {
        PublicKey first = operator.setUp("p256").leaf().getPublicKey();
        operator.run("import", "--chain", pem(Authority.root("for a day").certify("localhost", first)), "--overwrite")
                .orThrow();
        operator.importChain(operator.rotate()).orThrow();

        try (Logs logs = new Logs()) {
            KeyStore store = operator.load(operator.uri("") + "&x-jmx=true&x-name=rotated");
            Operator.keyManager("SunX509", store);
            assertThat(logs.shownByDefault()).isEmpty();
            store.getKey("tls.previous", null);
            assertThat(logs.shownByDefault()).singleElement().asString().contains("tls.previous", "not in service");
        }
        ObjectName bean = new ObjectName("org.pkcs11rpc:type=Provider,name=rotated");
        assertThat((Double) ManagementFactory.getPlatformMBeanServer().getAttribute(bean, "CertificateDaysLeft"))
                .isGreaterThan(300);
    }

    @Test
    void aCommandWaitsForItsServerIfAsked() {
        operator.tap().on("C_Initialize", Interceptor.cutBefore().onlyAt(1));
        assertThat(User.withPin("list", operator.uri(operator.tap(), "") + "&x-wait=2m")
                        .orThrow())
                .contains("web");
        assertThat(operator.tap().connectionsOpened()).isGreaterThan(2);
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

    private static Path pem(List<X509Certificate> chain) throws IOException {
        StringWriter text = new StringWriter();
        try (JcaPEMWriter writer = new JcaPEMWriter(text)) {
            for (X509Certificate certificate : chain) {
                writer.writeObject(certificate);
            }
        }
        return Scratch.file("chain.pem", text.toString());
    }
}

package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.script;
import static org.pkcs11rpc.e2e.cli.User.typing;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.PinLock;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;

class DoctorTest {
    private static final long CKM_RSA_PKCS = 1;

    private final Server server = StandardToken.server(Generation.newest());

    @AutoClose
    private final Tap tap = Tap.before(server);

    private final String uri = tap.uri("web");

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void saysWhatEachServerCanDo(Generation generation) {
        String report = withPin("doctor", StandardToken.server(generation).uri("web"), "--label", "rsa")
                .orThrow();
        assertThat(report)
                .containsSubsequence("address", "handshake", "token", "login", "key", "certificate", "signature")
                .contains("Protocol version " + generation.protocolVersion(), "a round trip takes", "RSA-PSS")
                .contains("security.provider.", "certificateKeystoreType=", "server.ssl.key-store-type=PKCS11RPC")
                .doesNotContain("warning", "FAULT");
        assertThat(report.lines().anyMatch(line -> line.matches("The server needs .*AES-GCM.*")))
                .isEqualTo(generation.protocolVersion() == 0);
    }

    @ParameterizedTest
    @EnumSource(names = {"SECP256K1", "ED448"})
    void checksKeysThatTheJdkCannotOrRarelyDoes(KeyType type) {
        assertThat(withPin("doctor", uri, "--label", type.label()).orThrow()).contains("fits the certificate");
    }

    @Test
    void logsInOnceAndWritesNothing() {
        assertThat(typing(SoftHsm.PIN).runs("doctor", uri).orThrow())
                .contains("the first of 8", "put the PIN in /etc/pkcs11rpc/pin")
                .doesNotContain(SoftHsm.PIN);
        assertThat(tap.callNames())
                .containsOnlyOnce("C_Login")
                .doesNotContain("C_CreateObject", "C_DestroyObject", "C_SetAttributeValue");
    }

    @Test
    void theDescriptorWorksFromAnotherFolder() {
        Path here = Path.of("").toAbsolutePath();
        List<Path> files = Stream.of(
                        tap.socket(), StandardToken.identity(KeyType.RSA).chainPem(), Path.of(User.PIN_FILE))
                .map(here::relativize)
                .toList();
        String relative =
                "pkcs11:token=web?x-remote=unix:path=%s&x-chain=%s&pin-source=file:%s".formatted(files.toArray());

        assertThat(script("doctor", relative, "--label", "rsa").orThrow())
                .contains(
                        "x-remote=unix:path=" + here.resolve(files.get(0)),
                        "x-chain=" + here.resolve(files.get(1)),
                        "pin-source=file:" + here.resolve(files.get(2)));
    }

    @Test
    void stopsAtTheFirstFault() {
        assertStops(withPin("doctor", "pkcs11:?x-remote=unix:path=" + Scratch.path("absent")), "address", 3, "absent");
        assertStops(withPin("doctor", "pkcs11:?x-remote=|echo%20Welcome"), "handshake", 3, "p11-kit");
        assertStops(withPin("doctor", tap.uri("wbe")), "token", 5, "It offers: pkcs11:token=web");
        assertStops(script("doctor", uri), "login", 4, "--pin-source");
        assertFails(withPin("doctor", uri + "&x-chain=" + Scratch.path("absent.pem")), 2, "does not exist");
        assertStops(withPin("doctor", uri, "--label", "aes"), "key", 5, "No private key");
        tap.intercept(Quirks.onlyMechanisms(CKM_RSA_PKCS));
        assertStops(withPin("doctor", uri, "--label", "ed25519"), "signature", 1, "cannot sign");
    }

    @Test
    void anExpiredCertificateIsAFault() {
        SoftwareKey key = StandardToken.identity(KeyType.P256).key();
        Cert expired = new Cert(Scratch.path("expired.pem"));
        Tools.openssl("x509", "-new", "-subj", "/CN=old", "-key", key.pem().toString())
                .with("-not_before", "20200101000000Z", "-not_after", "20210101000000Z")
                .with("-out", expired.pem().toString())
                .output();
        try (SoftHsm module = SoftHsm.create()) {
            module.initToken("web").writeIdentity("tls", "01", new Identity(key, List.of(expired)));
            try (Server own = Server.start(Generation.newest(), module)) {
                assertStops(withPin("doctor", own.uri("web")), "certificate", 1, "EXPIRED on 2021-01-01");
            }
        }
    }

    @Test
    void warnsOfADeadSpareAndOfMissingPss() {
        tap.intercept(Quirks.onlyMechanisms(CKM_RSA_PKCS));
        Path spare = Scratch.path("spare");
        assertThat(withPin("doctor", uri + "&x-remote=unix:path=" + spare, "--label", "rsa")
                        .orThrow())
                .containsPattern("warning +address .*" + spare)
                .contains("only TLS 1.2", "The token lacks: RSA-PSS");
    }

    @Test
    void aWrongPinCostsOneTryAndTheLastTryIsAskedFor() {
        PinLock lock = PinLock.on(tap);
        String wrong = User.secretFile("wrong-pin");
        assertStops(script("doctor", uri, "--pin-source", wrong), "login", 4, "rejected the PIN");
        assertThat(lock.failedLogins()).isEqualTo(1);

        lock.spendTry();
        assertStops(script("doctor", uri, "--pin-source", wrong), "login", 6, "One more wrong PIN locks");
        assertStops(script("doctor", uri, "--pin-source", wrong, "--yes"), "login", 6, "--last-try");
        assertThat(lock.failedLogins()).isEqualTo(1);

        script("doctor", uri, "--pin-source", wrong, "--last-try");
        assertStops(script("doctor", uri, "--pin-source", wrong, "--last-try"), "login", 4, "change-pin --reset");
        assertThat(lock.failedLogins()).isEqualTo(2);
    }

    private static void assertStops(Output output, String step, int exitCode, String words) {
        assertFails(output, exitCode, words);
        assertThat(output.stdout()).matches("(?s).*FAULT +" + step + "\n");
    }
}

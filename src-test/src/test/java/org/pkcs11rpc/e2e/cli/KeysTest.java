package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.json;
import static org.pkcs11rpc.e2e.cli.User.script;
import static org.pkcs11rpc.e2e.cli.User.typing;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Signature;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.fixture.Tools;

/** {@code generate}, {@code import}, {@code csr} and {@code sign}, with OpenSSL and pkcs11-tool as referees. */
class KeysTest {
    private static final Path MESSAGE = Scratch.file("message", "A message. ".repeat(20_000));

    @AutoClose
    private final SoftHsm module = SoftHsm.create();

    private final Token token = module.initToken("web");

    @AutoClose
    private final Server server = Server.start(Generation.newest(), module);

    private final String uri = server.uri("web");

    @ParameterizedTest
    @CsvSource({"p256,sha256", "p384,sha384", "p521,sha512", "rsa2048,sha256", "ed25519,", "ed448,"})
    void aGeneratedKeySignsAndRequests(String type, String digest) throws Exception {
        Map<String, Object> made = json(withPin("generate", uri, "--label", "a key", "--type", type, "--json"));
        Path publicKey = Scratch.file("public.pem", (String) made.get("publicKey"));
        assertSigns(made.get("uri"), publicKey, digest);

        Path request = Scratch.path("csr");
        withPin("csr", uri, "--subject", "CN=shop,O=Ex", "--dns", "*.bücher.example", "--ip", "::1", "--out", request)
                .orThrow();
        assertThat(describe(request))
                .contains("verify OK", "O=Ex, CN=shop", "DNS:*.xn--bcher-kva.example", "IP Address:0:0:0:0:0:0:0:1")
                .contains(Files.readString(publicKey));
        assertThat(token.pkcs11Tool("--list-objects")).contains("never extractable");
    }

    @Test
    void aTakenLabelWithAnotherIdAsksFirst() {
        token.writeIdentity("tls", "01", StandardToken.identity(KeyType.P256));
        String other = uri.replace("?", ";object=tls;id=%02?");
        Path key = StandardToken.identity(KeyType.RSA).key().pem();

        assertFails(withPin("import", other, "--key", key), 6, "another id has this label", "--yes");
        assertThat(token.pkcs11Tool("--list-objects")).doesNotContain("RSA");

        withPin("import", other, "--key", key, "--yes").orThrow();
        assertThat(token.pkcs11Tool("--list-objects")).contains("Private Key Object; RSA", "Private Key Object; EC");
    }

    @Test
    void generatesSecretKeys() {
        withPin("generate", uri, "--label", "data", "--type", "aes256").orThrow();
        withPin("generate", uri, "--label", "mac", "--type", "HMAC256").orThrow();
        assertThat(token.pkcs11Tool("--list-objects")).contains("AES length 32", "Generic secret length 32");
    }

    @Test
    void replacingAKeyAsksFirstAndLeavesNothingOfIt() throws Exception {
        Identity old = StandardToken.identity(KeyType.P256);
        token.writeIdentity("tls", "", old);
        assertFails(withPin("generate", uri, "--label", "tls"), 6, "replaces the EC", "--yes");
        assertFails(typing(SoftHsm.PIN, "").runs("generate", uri, "--label", "tls"), 6, "Nothing has changed");
        assertSigns(uri, old.key().publicPem(), "sha256");

        Map<String, Object> made = json(withPin("generate", uri, "--label", "tls", "--yes", "--json"));
        assertThat(made).containsEntry("replaced", true);
        assertSigns(uri, Scratch.file("public.pem", (String) made.get("publicKey")), "sha256");
        assertThat(token.pkcs11Tool("--list-objects"))
                .containsOnlyOnce("Private Key Object")
                .containsOnlyOnce("Public Key Object")
                .doesNotContain("Certificate Object");
    }

    @Test
    void importsAnEncryptedKeyWithItsChainInOneFile() throws Exception {
        Identity identity = StandardToken.identity(KeyType.RSA);
        String encrypted = Tools.openssl("pkey", "-in", identity.key().pem().toString(), "-aes256")
                .with("-passout", "pass:open sesame")
                .output();
        Path file = Scratch.file("both.pem", Files.readString(identity.chainPem()) + encrypted);
        assertFails(withPin("import", uri, "--label", "tls", "--key", file), 4, "--password-source");
        assertFails(typing("open barley").runs("import", uri, "--label", "tls", "--key", file), 2, "password");
        assertThat(typing("open sesame", SoftHsm.PIN)
                        .runs("import", uri, "--label", "tls", "--key", file)
                        .orThrow())
                .contains("RSA 2048", "chain of 3 certificates for CN=rsa");
        assertSigns(uri, identity.key().publicPem(), "sha256");

        Path renewal = Scratch.file("csr", withPin("csr", uri).orThrow());
        assertThat(describe(renewal)).contains("verify OK", "CN=rsa", "DNS:localhost, IP Address:127.0.0.1");
    }

    @ParameterizedTest
    @EnumSource(names = {"RSA", "BRAINPOOL", "ED25519"})
    void importsAKeyAndLaterItsChain(KeyType type) {
        Identity identity = StandardToken.identity(type);
        withPin("import", uri, "--label", "tls", "--key", identity.key().pem()).orThrow();
        withPin("import", uri, "--label", "tls", "--key", identity.key().pem(), "-y")
                .orThrow();
        Path foreign = StandardToken.identity(KeyType.P384).chainPem();
        assertFails(withPin("import", uri, "--chain", foreign), 2, "for another key");
        assertFails(withPin("import", uri, "--chain", identity.chainPem(), "--chain", foreign), 2, "one chain");
        withPin("import", uri, "--chain", identity.chainPem()).orThrow();
        withPin("import", uri, "--chain", identity.chainPem()).orThrow();

        Cert renewed = StandardToken.pki().certify("renewed", identity.key().publicPem());
        assertFails(withPin("import", uri, "--chain", renewed.pem()), 6, "replaces the certificate");
        withPin("import", uri, "--chain", renewed.pem(), "--yes").orThrow();
        assertThat(withPin("doctor", uri).orThrow()).contains("CN=renewed");
    }

    @Test
    void aHostTooLongForACommonNameLeavesTheSubjectEmpty() {
        token.writeIdentity("tls", "01", StandardToken.identity(KeyType.P256));
        String host = "shop.".repeat(12) + "example.org";
        assertThat(describe(
                        Scratch.file("csr", withPin("csr", uri, "--dns", host).orThrow())))
                .contains("verify OK", "Alternative Name: critical", "DNS:" + host)
                .doesNotContain("CN=");
    }

    @Test
    void issuersCanFollowLaterAndOutlastARenewal() {
        Identity identity = StandardToken.identity(KeyType.P256);
        Pki pki = StandardToken.pki();
        withPin(
                        "import",
                        uri,
                        "--label",
                        "tls",
                        "--key",
                        identity.key().pem(),
                        "--chain",
                        identity.cert().pem())
                .orThrow();
        assertThat(withPin("doctor", uri).orThrow()).contains("is not on the token", "import --chain");
        assertThat(withPin("import", uri, "--chain", pki.intermediate().chainPem())
                        .orThrow())
                .contains("chain of 3 certificates for CN=ec");

        Cert renewed = pki.certify("renewed", identity.key().publicPem());
        assertThat(withPin("import", uri, "--chain", renewed.pem(), "--yes").orThrow())
                .contains("chain of 3 certificates for CN=renewed");
    }

    @Test
    void keysOfOneLabelAreOfferedByUrisThatWork() {
        token.writeIdentity("twin", "01", StandardToken.identity(KeyType.P256));
        token.writeIdentity("twin", "02", StandardToken.identity(KeyType.P384));
        Output refusal = withPin("sign", uri, "--in", MESSAGE);
        assertFails(refusal, 5, "several entries");

        String second = Stream.of(refusal.stderr().split(",?\\s"))
                .filter(word -> word.contains("id=%02"))
                .findFirst()
                .orElseThrow();
        assertThat(second).contains(server.address());
        assertSigns(second, StandardToken.identity(KeyType.P384).key().publicPem(), "sha384");
    }

    @Test
    void importsPkcs12UnderItsOwnName() {
        Identity identity = StandardToken.identity(KeyType.P384);
        Path file = identity.pkcs12("shop", "open sesame");
        assertFails(typing("open barley").runs("import", uri, "--pkcs12", file), 2, "does not open");
        assertFails(withPin("import", uri, "--pkcs12", identity.key().pem()), 2, "--key");
        assertFails(withPin("import", uri, "--key", file), 2, "PKCS#12");
        String password = User.secretFile("open sesame");
        assertFails(withPin("import", uri, "--pkcs12", file, "--password-source", password, "--entry", "x"), 2, "shop");
        assertThat(withPin("import", uri, "--pkcs12", file, "--password-source", password)
                        .orThrow())
                .contains("object=shop", "chain of 3");
        assertSigns(uri, identity.key().publicPem(), "sha384");

        Identity next = StandardToken.identity(KeyType.P256);
        Path open = next.pkcs12("shop", "");
        assertFails(withPin("import", uri, "--pkcs12", open), 6, "replaces");
        withPin("import", uri, "--pkcs12", open, "--yes").orThrow();
        assertSigns(uri, next.key().publicPem(), "sha256");
    }

    @Test
    void signingRefusesToGuessOrOverwrite() throws Exception {
        token.writeIdentity("one", "01", StandardToken.identity(KeyType.P256));
        token.writeIdentity("two", "02", StandardToken.identity(KeyType.RSA));
        assertFails(withPin("sign", uri, "--in", MESSAGE), 5, "one, two");
        assertFails(withPin("sign", uri, "--in", MESSAGE, "--label", "three"), 5, "No private key");
        assertFails(script("sign", uri, "--in", MESSAGE, "--label", "one"), 4, "--pin-source");
        assertFails(withPin("sign", uri, "--in", MESSAGE, "--label", "one", "--algorithm", "ES256"), 2, "withECDSA");
        assertFails(
                withPin("sign", uri, "--in", MESSAGE, "--label", "one", "--algorithm", "Ed25519"), 1, "cannot sign");
        assertFails(withPin("sign", uri, "--in", MESSAGE, "--label", "one", "--out", MESSAGE), 6, "replaces the file");

        String base64 = withPin("sign", uri, "--in", MESSAGE, "--label", "two", "--algorithm", "SHA512withRSA")
                .orThrow();
        Signature verifier = Signature.getInstance("SHA512withRSA", "SunRsaSign");
        verifier.initVerify(StandardToken.identity(KeyType.RSA).key().publicKey());
        verifier.update(Files.readAllBytes(MESSAGE));
        assertThat(verifier.verify(Base64.getDecoder().decode(base64.strip()))).isTrue();
    }

    private static String describe(Path request) {
        return Tools.openssl("req", "-in", request.toString(), "-verify", "-noout", "-text", "-pubkey")
                .run()
                .text();
    }

    private static void assertSigns(Object keyUri, Path publicKey, String digest) {
        Path signature = Scratch.path("signature");
        withPin("sign", keyUri, "--in", MESSAGE, "--out", signature).orThrow();
        assertThat(Tools.openssl("pkeyutl", "-verify", "-rawin", "-pubin", "-inkey", publicKey.toString())
                        .with("-in", MESSAGE.toString(), "-sigfile", signature.toString())
                        .with(digest == null ? List.of() : List.of("-digest", digest))
                        .output())
                .contains("Verified Successfully");
    }
}

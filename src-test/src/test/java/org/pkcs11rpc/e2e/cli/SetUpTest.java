package org.pkcs11rpc.e2e.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.PIN_FILE;
import static org.pkcs11rpc.e2e.cli.User.SO_PIN_FILE;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.json;
import static org.pkcs11rpc.e2e.cli.User.script;
import static org.pkcs11rpc.e2e.cli.User.typing;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.ByteArrayInputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.Security;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** {@code init-token} and {@code change-pin}, and the whole way from a blank token to TLS. */
class SetUpTest {
    @AutoClose
    private final SoftHsm module = SoftHsm.create();

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void fromABlankTokenToAServedCertificate(Generation generation) throws Exception {
        try (Server server = Server.startRemote(generation, module)) {
            String uri = server.uri("web");
            assertThat(script("list", "pkcs11:?" + server.query()).orThrow()).contains("1 blank token");
            assertFails(withPin("doctor", uri), 5, "init-token");
            withPin("init-token", uri, "--so-pin-source", SO_PIN_FILE).orThrow();
            assertFails(withPin("doctor", uri), 5, "No private key", "generate");
            withPin("generate", uri, "--label", "tls").orThrow();
            assertFails(withPin("doctor", uri), 5, "no certificate", "pkcs11rpc csr");

            Path request = Scratch.file(
                    "csr", withPin("csr", uri, "--dns", "localhost").orThrow());
            String publicKey = Tools.openssl("req", "-in", request.toString(), "-verify", "-noout", "-pubkey")
                    .output();
            Pki pki = StandardToken.pki();
            Cert leaf = pki.certify("localhost", Scratch.file("public.pem", publicKey));
            withPin("import", uri, "--chain", pki.intermediate().chainPem(), "--chain", leaf.pem())
                    .orThrow();

            Map<String, Object> doctor = json(withPin("doctor", uri, "--json"));
            assertThat(doctor).containsEntry("exit", 0L);
            String descriptor = (String)
                    JSONObjectUtils.getJSONObject(doctor, "configuration").get("descriptor");
            assertThat(descriptor).startsWith("pkcs11:token=web;object=tls;type=private?");
            assertThat(served(descriptor, pki)).contains("Verification: OK", "subject=CN=localhost");
        }
    }

    @Test
    void erasingAsksFirstAndNeedsTheOfficer() {
        Token token = module.initToken("web");
        token.writeAesKey("precious", "01", new byte[16]);
        try (Server server = Server.start(Generation.newest(), module)) {
            String uri = server.uri("web");
            String wrong = User.secretFile("not-the-officer");
            String tooShort = User.secretFile("12");
            assertFails(withPin("init-token", uri, "--so-pin-source", SO_PIN_FILE), 6, "erases", "--yes");
            assertFails(typing("n").runs("init-token", uri), 6, "Nothing has changed");
            assertFails(withPin("init-token", uri, "-y", "--so-pin-source", wrong), 4, "security officer's PIN");
            assertFails(typing("y", SoftHsm.SO_PIN, "first-pin", "frist-pin").runs("init-token", uri), 4, "differ");
            assertFails(
                    script("init-token", uri, "-y", "--so-pin-source", SO_PIN_FILE, "--pin-source", tooShort),
                    4,
                    "4 to 255 bytes");
            assertThat(token.pkcs11Tool("--list-objects")).contains("precious");

            User user = typing("y", SoftHsm.SO_PIN, "second-pin", "second-pin");
            assertThat(user.runs("init-token", uri, "--new-label", "shop").orThrow())
                    .contains("Erased and set up pkcs11:token=shop?");
            assertThat(user.prompts.get(0)).contains("erases every key", "token=web", server.address());
            assertThat(new Token(module, "shop", "second-pin").pkcs11Tool("--list-objects"))
                    .doesNotContain("precious");
        }
    }

    @Test
    void aNewLabelTakesTheBlankTokenAndLeavesTheOthers() {
        Token old = module.initToken("old");
        old.writeAesKey("precious", "01", new byte[16]);
        try (Server server = Server.start(Generation.newest(), module)) {
            typing(SoftHsm.SO_PIN, SoftHsm.SO_PIN, SoftHsm.PIN, SoftHsm.PIN)
                    .runs("init-token", server.uri("new"))
                    .orThrow();
            assertThat(old.pkcs11Tool("--list-objects")).contains("precious");
            assertThat(module.token("new").pkcs11Tool("--list-objects")).doesNotContain("precious");

            String both = "pkcs11:?" + server.query();
            assertFails(withPin("list", both), 5, "several tokens", "pkcs11:token=new", "pkcs11:token=old");
            assertThat(typing().runs("list", both).orThrow()).contains("\"old\"", "\"new\"", "hidden");
        }
    }

    @Test
    void changesAndResetsThePin() {
        module.initToken("web");
        try (Server server = Server.start(Generation.newest(), module)) {
            String uri = server.uri("web");
            String next = User.secretFile("nächste PIN");
            assertFails(withPin("change-pin", uri, "--new-pin-source", next), 6, "--yes");
            assertFails(typing("y", "wrong", "other", "other").runs("change-pin", uri), 4, "rejected the PIN");
            withPin("change-pin", uri, "--new-pin-source", next, "--yes").orThrow();
            new Token(module, "web", "nächste PIN").pkcs11Tool("--list-objects");
            assertFails(withPin("list", uri), 4, "rejected");

            script("change-pin", uri, "-y", "--reset", "--so-pin-source", SO_PIN_FILE, "--new-pin-source", PIN_FILE)
                    .orThrow();
            assertThat(withPin("list", uri).orThrow()).contains("0 objects");
        }
    }

    @Test
    void nssTakesKeysAndANewPinButIsNeverErased() {
        try (NssToken nss = NssToken.create();
                Server server = Server.startRemote(Generation.newest(), nss)) {
            String uri = server.uri(NssToken.LABEL);
            Identity identity = StandardToken.identity(KeyType.P256);
            withPin("generate", uri, "--label", "new").orThrow();
            withPin("import", uri, "--label", "tls", "--key", identity.key().pem(), "--chain", identity.chainPem())
                    .orThrow();
            assertFails(withPin("init-token", uri, "--so-pin-source", SO_PIN_FILE, "--yes"), 1, "certutil -N");
            assertThat(nss.certutil("-K")).contains("new", "tls");

            String next = User.secretFile("another PIN");
            withPin("change-pin", uri, "--new-pin-source", next, "--yes").orThrow();
            assertThat(script("doctor", uri, "--pin-source", next).orThrow()).contains("fits the certificate");
        }
    }

    /** What OpenSSL sees of a server whose only configuration is the descriptor. */
    private static String served(String descriptor, Pki pki) throws Exception {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
            store.load(new ByteArrayInputStream(descriptor.getBytes(UTF_8)), null);
            KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
            keys.init(store, null);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(keys.getKeyManagers(), null, null);
            Security.addProvider(provider);
            try (ServerSocket listener =
                    context.getServerSocketFactory().createServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
                Command client = Tools.openssl("s_client", "-ign_eof", "-verify_return_error")
                        .with("-connect", "127.0.0.1:" + listener.getLocalPort())
                        .with("-CAfile", pki.root().cert().pem().toString());
                CompletableFuture<Output> seen = CompletableFuture.supplyAsync(client::run);
                listener.setSoTimeout(60_000);
                try (SSLSocket socket = (SSLSocket) listener.accept()) {
                    socket.startHandshake();
                }
                return seen.get().text();
            } finally {
                Security.removeProvider(provider.getName());
            }
        }
    }
}

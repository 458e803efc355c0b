package org.pkcs11rpc.e2e.tls;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.security.Security;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;

/** JSSE authenticates to OpenSSL with a token key, with the provider in last place. */
@Tag(Modules.TAG)
class OpenSslTest {
    private static final String GREETING = "signed by the token";
    private static final int PATIENCE_MILLIS = 30_000;
    private static final String ROOT = StandardToken.pki().root().cert().pem().toString();
    private static final int PORT = Tools.freePort();
    private static Daemon openSslServer;

    private final Tap tap = Tap.before(StandardToken.server(Generation.newest()));
    private Client client;

    @BeforeAll
    static void startOpenSsl() {
        Identity identity = StandardToken.identity(KeyType.P256);
        openSslServer = Tools.openssl("s_server", "-accept", "127.0.0.1:" + PORT, "-www")
                .with(
                        "-key",
                        identity.key().pem().toString(),
                        "-cert",
                        identity.cert().pem().toString())
                .with("-cert_chain", identity.chain().get(1).pem().toString())
                .with("-Verify", "3", "-verify_return_error", "-CAfile", ROOT)
                .start();
        Await.listening(PORT);
    }

    @AfterAll
    static void stopOpenSsl() {
        openSslServer.close();
    }

    @AfterEach
    void uninstall() {
        if (client != null) {
            Security.removeProvider(client.provider().getName());
            client.close();
        }
        tap.close();
    }

    static Stream<Arguments> keysAndVersions() {
        return Stream.of(KeyType.RSA, KeyType.P256, KeyType.P384, KeyType.ED25519, KeyType.ED448)
                .flatMap(type -> Stream.of(Arguments.of(type, "TLSv1.2"), Arguments.of(type, "TLSv1.3")));
    }

    @ParameterizedTest
    @MethodSource("keysAndVersions")
    void asClient(KeyType type, String version) throws Exception {
        assertThat(fetchStatusPage(context(type, "PKIX"), version))
                .containsPattern("Protocol *: " + version)
                .containsPattern("Subject: CN ?= ?" + type.label());
        assertThat(tap.calls("C_Sign")).hasSize(1);
    }

    @ParameterizedTest
    @MethodSource("keysAndVersions")
    void asServer(KeyType type, String version) throws Exception {
        assertThat(serveOpenSsl(context(type, "SunX509"), version))
                .contains(GREETING, "Verification: OK", "Protocol version: " + version)
                .containsPattern("Peer certificate: CN ?= ?" + type.label());
        assertThat(tap.calls("C_Sign")).hasSize(1);
    }

    @ParameterizedTest
    @CsvSource({
        "0xd, TLSv1.3, (?i)Signature type: rsa.pss", // plain PSS
        "0x43, TLSv1.3, (?i)Signature type: rsa.pss", // SHA-256 PSS
        "0x44, TLSv1.3, Hash used: SHA384", // SHA-384 PSS, which is not JSSE's first choice
        "0x3, TLSv1.3, (?i)Signature type: rsa.pss", // raw RSA
        "0x1, TLSv1.2, (?im)Signature type: rsa(_pkcs1_sha256)?$" // PKCS#1
    })
    void jsseFindsTheSchemeThatTheTokenCanSign(long only, String version, String scheme) throws Exception {
        tap.intercept(Quirks.onlyMechanisms(only));
        SSLContext context = context(KeyType.RSA, "SunX509");
        assertThat(serveOpenSsl(context, version)).contains(GREETING).containsPattern(scheme);
        assertThat(fetchStatusPage(context, version)).containsPattern("Subject: CN ?= ?rsa");
    }

    private SSLContext context(KeyType type, String keyManager) throws Exception {
        client = Client.of(tap.uri("web").replace("?", ";object=" + type.label() + "?"));
        assertThat(Security.addProvider(client.provider())).isEqualTo(Security.getProviders().length);
        KeyManagerFactory keys = KeyManagerFactory.getInstance(keyManager);
        keys.init(client.store(), SoftHsm.PIN.toCharArray());
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(StandardToken.pki().trustStore());
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        tap.reset();
        return context;
    }

    private static String fetchStatusPage(SSLContext context, String version) throws IOException {
        try (var socket = (SSLSocket) context.getSocketFactory().createSocket(InetAddress.getLoopbackAddress(), PORT)) {
            socket.setSoTimeout(PATIENCE_MILLIS);
            socket.setEnabledProtocols(new String[] {version});
            socket.getOutputStream().write("GET / HTTP/1.0\r\n\r\n".getBytes(US_ASCII));
            return new String(socket.getInputStream().readAllBytes(), US_ASCII);
        }
    }

    /** Greets one {@code s_client}, and gives what that printed. */
    private static String serveOpenSsl(SSLContext context, String version) throws Exception {
        try (var listener = (SSLServerSocket)
                context.getServerSocketFactory().createServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            listener.setSoTimeout(PATIENCE_MILLIS);
            listener.setEnabledProtocols(new String[] {version});
            CompletableFuture<Output> output = CompletableFuture.supplyAsync(
                    Tools.openssl("s_client", "-connect", "127.0.0.1:" + listener.getLocalPort(), "-brief", "-ign_eof")
                            .with("-CAfile", ROOT, "-verify_return_error")::run);
            try (Socket socket = listener.accept()) {
                socket.setSoTimeout(PATIENCE_MILLIS);
                socket.getOutputStream().write(GREETING.getBytes(US_ASCII));
                socket.shutdownOutput();
                return output.get().text();
            }
        }
    }
}

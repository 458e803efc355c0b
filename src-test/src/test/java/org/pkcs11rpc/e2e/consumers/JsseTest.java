package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.conscrypt.Conscrypt;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.consumers.apps.Fetch;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;

/** Clients that get their key through JSSE's key managers. */
class JsseTest {
    @AutoClose
    private final Doorman doorman = new Doorman();

    JsseTest() throws Exception {}

    @ParameterizedTest
    @CsvSource({"jsse-descriptor, CN=ec", "jsse-none, CN=rsa"})
    void anUnmodifiedClientAuthenticates(String properties, String subject) throws IOException {
        try (Site site = Site.standard()) {
            String fetch = site.launch("module-path", Fetch.class, List.of()) + " " + doorman.url();

            assertThat(site.shell(Manual.snippet(properties) + fetch).output().lines())
                    .containsExactly(subject, subject);
        }
    }

    @Test
    void theStorePasswordIsThePin() throws IOException {
        try (Site site = Site.standard()) {
            String properties = Manual.snippet("jsse-none")
                    .replace("&pin-source=" + Site.PIN_FILE, "")
                    .replace("=NONE", "=NONE -Djavax.net.ssl.keyStorePassword=" + SoftHsm.PIN);
            String fetch = site.launch("class-path", Fetch.class, List.of()) + " " + doorman.url();

            assertThat(site.shell(properties + fetch).output()).startsWith("CN=rsa");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"SunX509", "PKIX"})
    void keyManagersOutliveTheServer(String algorithm) throws Exception {
        try (Server server = Server.start(Generation.newest(), StandardToken.copy());
                Site site = Site.before(server).withProviderInstalled()) {
            KeyManagerFactory keys = keyManagers(site.path(Site.CLIENT), algorithm);
            connect(SSLContext.getInstance("TLS"), keys, "TLSv1.3", KeyType.P256);

            server.restart();

            connect(SSLContext.getInstance("TLS"), keys, "TLSv1.3", KeyType.P256);
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"RSA", "P256"})
    void conscryptSignsThroughTheJca(KeyType key) throws Exception {
        try (Site site = Site.standard().withProviderInstalled()) {
            KeyManagerFactory keys = keyManagers(site.descriptor(key), "SunX509");
            for (String protocol : Visitor.PROTOCOLS) {
                connect(SSLContext.getInstance("TLS", Conscrypt.newProvider()), keys, protocol, key);
            }
        }
    }

    private static KeyManagerFactory keyManagers(Path descriptor, String algorithm) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        try (InputStream in = Files.newInputStream(descriptor)) {
            store.load(in, null);
        }
        KeyManagerFactory keys = KeyManagerFactory.getInstance(algorithm);
        keys.init(store, null);
        return keys;
    }

    private void connect(SSLContext context, KeyManagerFactory keys, String protocol, KeyType key) throws Exception {
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX", context.getProvider());
        trust.init(StandardToken.pki().trustStore());
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        try (SSLSocket socket = (SSLSocket) context.getSocketFactory().createSocket("localhost", doorman.port())) {
            socket.setSoTimeout(Visitor.PATIENCE_MILLIS);
            socket.setEnabledProtocols(new String[] {protocol});
            socket.startHandshake();
            assertThat(doorman.assertAdmits(key)).isEqualTo(protocol);
        }
    }
}

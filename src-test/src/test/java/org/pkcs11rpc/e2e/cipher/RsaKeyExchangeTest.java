package org.pkcs11rpc.e2e.cipher;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.net.ServerSocket;
import java.security.KeyStore;
import java.security.Security;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** TLS 1.2 with RSA key exchange, where JSSE must fall back from unwrapping the premaster secret to decrypting it. */
class RsaKeyExchangeTest {
    private static final String SUITE = "TLS_RSA_WITH_AES_128_GCM_SHA256";

    @Test
    void jsseCompletesAHandshake() {
        String uri = StandardToken.server(Generation.newest()).uri("web") + "&pin-value=" + SoftHsm.PIN;
        assertThat(Tools.java(Handshake.class).with(uri).output().strip()).isEqualTo(SUITE);
    }

    /** In a JVM of its own, since newer JDKs disable these suites by a property that is read once. */
    static final class Handshake {
        private Handshake() {}

        public static void main(String[] arguments) throws Exception {
            Security.setProperty("jdk.tls.disabledAlgorithms", "");
            Security.addProvider(new Pkcs11RpcProvider().configure(arguments[0]));
            KeyStore store = KeyStore.getInstance("PKCS11RPC");
            store.load(null, null);
            KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
            keys.init(store, null);
            TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
            trust.init(store);
            SSLContext context = SSLContext.getInstance("TLSv1.2");
            context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);

            InetAddress loopback = InetAddress.getLoopbackAddress();
            try (ServerSocket listener = context.getServerSocketFactory().createServerSocket(0, 1, loopback);
                    SSLSocket client =
                            (SSLSocket) context.getSocketFactory().createSocket(loopback, listener.getLocalPort());
                    SSLSocket server = (SSLSocket) listener.accept()) {
                client.setEnabledCipherSuites(new String[] {SUITE});
                server.setEnabledCipherSuites(new String[] {SUITE});
                CompletableFuture<SSLSession> clientSide = CompletableFuture.supplyAsync(client::getSession);
                server.startHandshake();
                System.out.println(clientSide.get().getCipherSuite());
            }
        }
    }
}

package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.security.GeneralSecurityException;
import java.security.cert.Certificate;
import java.util.List;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** The JDK's TLS client, which trusts the test CA alone. */
final class Visitor {
    static final List<String> PROTOCOLS = List.of("TLSv1.2", "TLSv1.3");
    static final int PATIENCE_MILLIS = 30_000;

    record Visit(List<Certificate> chain, String response) {}

    private Visitor() {}

    /** Gets the front page over each protocol, and asserts that the server proved it holds this key. */
    static void assertServes(int port, KeyType key, String page) throws IOException, GeneralSecurityException {
        assertServes(port, key, "HTTP/1.1 200", page);
    }

    static void assertServes(int port, KeyType key, String status, String page)
            throws IOException, GeneralSecurityException {
        for (String protocol : PROTOCOLS) {
            Visit visit = get(port, protocol);
            assertThat(visit.chain())
                    .containsExactly(StandardToken.identity(key).x509Chain());
            assertThat(visit.response()).startsWith(status).endsWith(page);
        }
    }

    static Visit get(int port, String protocol) throws IOException, GeneralSecurityException {
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust().getTrustManagers(), null);
        try (SSLSocket socket =
                (SSLSocket) context.getSocketFactory().createSocket(InetAddress.getLoopbackAddress(), port)) {
            socket.setSoTimeout(PATIENCE_MILLIS);
            socket.setEnabledProtocols(new String[] {protocol});
            socket.getOutputStream().write("GET / HTTP/1.0\r\nHost: localhost\r\n\r\n".getBytes(UTF_8));
            List<Certificate> chain = List.of(socket.getSession().getPeerCertificates());
            return new Visit(chain, new String(socket.getInputStream().readAllBytes(), UTF_8));
        }
    }

    static TrustManagerFactory trust() throws GeneralSecurityException {
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(StandardToken.pki().trustStore());
        return trust;
    }
}

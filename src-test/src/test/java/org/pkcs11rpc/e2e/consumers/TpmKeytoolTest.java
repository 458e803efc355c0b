package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.FutureTask;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tpm;

/** The manual's keytool commands on a TPM, up to a handshake in which both sides use its key. */
@Tag(Tpm.TAG)
class TpmKeytoolTest {
    @Test
    void fromGenkeypairToMutualTls() throws Exception {
        Pki pki = StandardToken.pki();
        try (Tpm tpm = Tpm.create();
                Server server = Server.start(tpm);
                Site site = Site.before(server)) {
            String function = Manual.snippet("keytool-descriptor");
            site.shell(function + Manual.snippet("keytool-request")).output();
            Cert issued = pki.certify("shop", KeytoolTest.requestedKey(site.path("shop.csr")));
            site.write(
                    "shop.pem",
                    Manual.read(issued.pem()) + Manual.read(pki.intermediate().chainPem()));
            site.shell(function + Manual.snippet("keytool-reply")).output();

            KeyStore store = Site.load(site.withProviderInstalled().path(Site.WEB));

            assertThat(Collections.list(store.aliases())).containsExactly("shop");
            assertThat(chainsSeenInHandshake(store))
                    .hasSize(2)
                    .allSatisfy(chain -> assertThat(chain)
                            .startsWith(issued.x509(), pki.intermediate().cert().x509()));
        }
    }

    private static List<Certificate[]> chainsSeenInHandshake(KeyStore store) throws Exception {
        KeyManagerFactory keys = KeyManagerFactory.getInstance("PKIX");
        keys.init(store, null);
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(StandardToken.pki().trustStore());
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (var listener = (SSLServerSocket) context.getServerSocketFactory().createServerSocket(0, 1, loopback);
                var client = (SSLSocket) context.getSocketFactory().createSocket(loopback, listener.getLocalPort())) {
            listener.setNeedClientAuth(true);
            try (var accepted = (SSLSocket) listener.accept()) {
                FutureTask<Certificate[]> seenByServer =
                        new FutureTask<>(() -> accepted.getSession().getPeerCertificates());
                new Thread(seenByServer).start();
                return List.of(client.getSession().getPeerCertificates(), seenByServer.get());
            }
        }
    }
}

package org.pkcs11rpc.e2e.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.security.KeyStore;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** The transports that reach a server through socat. */
class RelayTest {
    private final Server server = StandardToken.server(Generation.newest());
    private final int port = Tools.freePort();

    @Test
    void tcpOnLoopback() throws Exception {
        try (Daemon relay = relay("TCP-LISTEN:" + port + ",bind=127.0.0.1,fork", "UNIX:" + server.socket())) {
            signsThrough(relay, Transport.tcp("127.0.0.1", port, true));
        }
    }

    @Test
    void aHypervisorsSocketForVsock() throws Exception {
        Path socket = Scratch.path("vsock");
        Path hypervisor = Scratch.file("hypervisor", """
                read -r request
                [ "$request" = "CONNECT 52" ] || exit
                echo OK 1073741824
                exec %s
                """.formatted(
                        Tools.socat("STDIO", "UNIX:" + server.socket()).shellLine()));
        try (Daemon relay = relay("UNIX-LISTEN:" + socket + ",fork", "EXEC:/bin/sh " + hypervisor + ",nofork")) {
            signsThrough(relay, Transport.hybridVsock(socket, 52));
            assertThatThrownBy(() -> Pkcs11Client.connect(Transport.hybridVsock(socket, 53))
                            .close())
                    .hasMessageContaining("did not accept the port");
        }
    }

    @Test
    void tlsChecksTheRelaysName() throws Exception {
        Path key = Scratch.path("key.pem");
        Cert certificate = new Cert(Scratch.path("relay.pem"));
        Tools.openssl("req", "-x509", "-newkey", "ed25519", "-noenc", "-subj", "/CN=relay.test")
                .with("-keyout", key.toString(), "-out", certificate.pem().toString())
                .output();
        KeyStore anchors = KeyStore.getInstance("PKCS12");
        anchors.load(null, null);
        anchors.setCertificateEntry("relay", certificate.x509());
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(anchors);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(null, trust.getTrustManagers(), null);

        String listener =
                "OPENSSL-LISTEN:%d,bind=127.0.0.1,fork,verify=0,key=%s,cert=%s".formatted(port, key, certificate.pem());
        try (Daemon relay = relay(listener, "UNIX:" + server.socket())) {
            signsThrough(relay, Transport.tls("127.0.0.1", port, "relay.test", context));
            assertThatThrownBy(() -> Pkcs11Client.connect(Transport.tls("127.0.0.1", port, "other.test", context))
                            .close())
                    .hasMessageContaining("valid for other.test");
        }
    }

    private static Daemon relay(String from, String to) {
        return Tools.socat("-d", "-d", from, to).start().awaitLog("listening on");
    }

    private void signsThrough(Daemon relay, Transport transport) throws Exception {
        byte[] data = new byte[1_000_000];
        try (TokenSession token = TokenSession.loggedIn(transport, server, StandardToken.LABEL)) {
            byte[] tag = token.sign(
                    Mechanism.of(MechanismType.SHA256_HMAC), token.find(ObjectClass.SECRET_KEY, "hmac"), data);
            assertThat(tag).isEqualTo(Referee.hmac(data));
            assertThat(relay.log()).contains("accepting connection");
        }
    }
}

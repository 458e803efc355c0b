package org.pkcs11rpc.benchmarks;

import java.nio.file.Path;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/**
 * Mutual TLS in front of a server. This provider connects to it by {@code tls://}. The other contenders speak no TLS,
 * so they get a second stunnel as their client, behind {@code socket}.
 */
record Stunnel(Daemon daemon, Path socket, String query) implements AutoCloseable {
    private static final String CONFIGURATION = """
        foreground = yes
        syslog = no
            pid =
            sslVersionMin = TLSv1.3
            socket = l:TCP_NODELAY=1
            socket = r:TCP_NODELAY=1
        cert = %1$s
        key = %2$s
        CAfile = %3$s
        verifyChain = yes
        [server]
        accept = 127.0.0.1:%4$d
        connect = %5$s
        [client]
        client = yes
        accept = %6$s
        connect = 127.0.0.1:%4$d
        checkHost = localhost
        """;

    static Stunnel before(Path server) {
        Identity identity = StandardToken.pki().issue("relay", KeyType.P256);
        Path chain = identity.chainPem();
        Path key = identity.key().pem();
        Path ca = StandardToken.pki().root().cert().pem();
        int port = Tools.freePort();
        Path socket = Scratch.path("stunnel");
        Path file = Scratch.file("stunnel.conf", CONFIGURATION.formatted(chain, key, ca, port, server, socket));
        Daemon daemon = Tools.stunnel(file.toString()).start().awaitLog("Configuration successful");
        Await.listening(port);
        String query = "x-remote=tls://127.0.0.1:%d&x-tls-server-name=localhost&x-tls-ca=%s&x-tls-cert=%s&x-tls-key=%s";
        return new Stunnel(daemon, socket, query.formatted(port, ca, chain, key));
    }

    @Override
    public void close() {
        daemon.close();
    }
}

package org.pkcs11rpc.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/** Runs the configurations of docs/deployment, with a test's own paths, ports and host names put in. */
final class Relays {
    private static final Path DOCUMENTED = Path.of("../docs/deployment");
    private static final Identity SERVER = StandardToken.pki().issue("relay", KeyType.P256);
    static final Identity CLIENT = StandardToken.pki().issue("client", KeyType.P256);
    static final Path CA = StandardToken.pki().root().cert().pem();

    private Relays() {}

    /** Gives its port. */
    static int stunnel(Rig rig, Path socket) throws IOException {
        int port = Tools.freePort();
        Path configuration = adapt(
                "stunnel.conf",
                Map.of(
                        "0.0.0.0:4433",
                        "127.0.0.1:" + port,
                        "/run/p11-kit/hsm",
                        socket,
                        "/etc/pkcs11rpc/server-chain.pem",
                        SERVER.chainPem(),
                        "/etc/pkcs11rpc/server-key.pem",
                        SERVER.key().pem(),
                        "/etc/pkcs11rpc/ca.pem",
                        CA));
        rig.own(Tools.stunnel(configuration.toString()).start()).awaitLog("Configuration successful");
        Await.listening(port);
        return port;
    }

    /** Gives its address. */
    static String haproxy(Rig rig, int firstPort, int secondPort) throws IOException {
        Path socket = Scratch.path("haproxy");
        String client = Files.readString(CLIENT.chainPem())
                + Files.readString(CLIENT.key().pem());
        Path configuration = adapt(
                "haproxy.cfg",
                Map.of(
                        "/run/pkcs11rpc/hsm",
                        socket,
                        "/etc/pkcs11rpc/ca.pem",
                        CA,
                        "/etc/pkcs11rpc/client.pem",
                        Scratch.file("client.pem", client),
                        "hsm-a.example:4433 verifyhost hsm-a.example",
                        "127.0.0.1:" + firstPort + " verifyhost localhost",
                        "hsm-b.example:4433 verifyhost hsm-b.example",
                        "127.0.0.1:" + secondPort + " verifyhost localhost"));
        rig.own(Tools.haproxy("-db", "-f", configuration.toString()).start());
        Await.until("HAProxy listens", () -> accepts(socket));
        return "unix:path=" + socket;
    }

    private static boolean accepts(Path socket) {
        try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
            return channel.isConnected();
        } catch (IOException notYet) {
            return false;
        }
    }

    private static Path adapt(String name, Map<String, Object> replacements) throws IOException {
        return Scratch.file(name, adapted(name, replacements));
    }

    /** The text of a documented file, with each of its example values replaced. */
    static String adapted(String name, Map<String, Object> replacements) throws IOException {
        String text = Files.readString(DOCUMENTED.resolve(name));
        for (Map.Entry<String, Object> each : replacements.entrySet()) {
            assertThat(text).contains(each.getKey());
            text = text.replace(each.getKey(), each.getValue().toString());
        }
        assertThat(text).as("no test may reach beyond this machine").doesNotContain(".example", "0.0.0.0");
        return text;
    }
}

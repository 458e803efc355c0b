package org.pkcs11rpc.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Load;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Sshd;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.Counters.Counter;

/** The ssh_config and authorized_keys of docs/deployment, against a real sshd on loopback. */
@Tag("programs")
class SshTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final SoftHsm module = rig.own(StandardToken.copy());
    private final Path library = Tools.library(Generation.newest(), module.library());
    private final Path key = Sshd.newKey();

    @Test
    void noCallFailsWhenSshdRestarts() throws Exception {
        Sshd sshd = serve(forcedCommand(), "");
        KeyStore store = load("web", client(sshd), "&x-connections=2");
        Load load = rig.own(new Load(4, Signer.three(store)));
        Await.until("a second session runs", () -> Rig.count(store, Counter.LOGINS) == 2);
        load.awaitProgress();

        sshd.restart();
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(Rig.count(store, Counter.LOGINS)).isGreaterThan(2);
    }

    @Test
    void anUnrestrictedKeyRunsTheClientsCommand() throws Exception {
        module.initToken("other");
        Command wholeModule = client(serve(Sshd.publicKey(key), "")).with("p11-kit", "remote", library.toString());

        Signer.of(load("web", wholeModule, ""), "ec").sign();
        assertThat(load("other", wholeModule, "").size()).isZero();
    }

    @Test
    void aForcedCommandServesOnlyItsToken() throws Exception {
        module.initToken("other");
        Command wholeModule = client(serve(forcedCommand(), "")).with("p11-kit", "remote", library.toString());

        assertThatThrownBy(() -> load("other", wholeModule, "")).hasMessageContaining("It offers: pkcs11:token=web");
    }

    @Test
    void refusalsComeWithSshsOwnWords() throws Exception {
        Sshd sshd = serve(forcedCommand(), "");
        Path stranger = Sshd.newKey();

        assertThatThrownBy(() -> load("web", client(sshd, key, stranger), ""))
                .hasMessageContaining("Host key verification failed");
        assertThatThrownBy(() -> load("web", client(sshd, stranger, sshd.hostKey()), ""))
                .hasMessageContaining("Permission denied (publickey)");
    }

    @Test
    void aShellThatPrintsIsNoServer() throws Exception {
        Sshd sshd = serve(forcedCommand(), "Welcome\n");

        assertThatThrownBy(() -> load("web", client(sshd), ""))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("nothing else writes to the stream");
    }

    private String forcedCommand() throws IOException {
        return Relays.adapted(
                "authorized_keys",
                Map.of("/usr/lib/softhsm/libsofthsm2.so", library, "ssh-ed25519 AAAA...", Sshd.publicKey(key)));
    }

    private Sshd serve(String authorizedKeys, String greeting) {
        return rig.own(Sshd.start(authorizedKeys, module, greeting));
    }

    private Command client(Sshd sshd) throws IOException {
        return client(sshd, key, sshd.hostKey());
    }

    private static Command client(Sshd sshd, Path identity, Path hostKey) throws IOException {
        Path knownHosts = Scratch.file("known_hosts", "[127.0.0.1]:" + sshd.port() + " " + Sshd.publicKey(hostKey));
        String configuration = Relays.adapted(
                "ssh_config",
                Map.of(
                        "hsm.example",
                        "127.0.0.1",
                        "Port 22",
                        "Port " + sshd.port(),
                        "/etc/pkcs11rpc/id_ed25519",
                        identity,
                        "/etc/pkcs11rpc/known_hosts",
                        knownHosts));
        return Sshd.ssh("-F", Scratch.file("ssh_config", configuration).toString(), "hsm");
    }

    private KeyStore load(String token, Command ssh, String settings) throws Exception {
        String uri = "pkcs11:token=" + token + "?x-remote=" + Endpoint.encode("|" + ssh.shellLine()) + settings;
        return Rig.load(rig.provider(uri), SoftHsm.PIN);
    }
}

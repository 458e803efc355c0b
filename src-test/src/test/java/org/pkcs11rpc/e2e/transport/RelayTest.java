package org.pkcs11rpc.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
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
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.Counters.Counter;

/** TCP, vsock and sandboxes. A relay on a Unix socket stands in for each vsock: no real one is opened. */
class RelayTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap();

    @Test
    void tcpOnLoopback() throws Exception {
        int port = Tools.freePort();
        listen("TCP-LISTEN:" + port + ",bind=127.0.0.1,reuseaddr", "UNIX-CONNECT:" + tap.socket());

        signsAndRecovers("x-remote=tcp://127.0.0.1:" + port);
    }

    @Test
    void vsockThroughARelayCommand() throws Exception {
        Path folder = Scratch.folder();
        Files.createSymbolicLink(folder.resolve("3-1111"), tap.socket());
        String relay =
                Tools.socat("-", "UNIX-CONNECT:" + folder + "/{cid}-{port}").shellLine();

        signsAndRecovers("x-remote=vsock:cid=3;port=1111&x-vsock-relay=" + Endpoint.encode(relay));
    }

    @Test
    void vsockThroughAHypervisorsSocket() throws Exception {
        Path socket = Scratch.path("hypervisor");
        Path guest = Scratch.file("guest", """
                read -r request
                [ "$request" = "CONNECT 1111" ] || exit
                echo OK 1073741824
                exec %s
                """.formatted(
                        Tools.socat("-t0", "-", "UNIX-CONNECT:" + tap.socket()).shellLine()));
        listen("UNIX-LISTEN:" + socket, "EXEC:sh " + guest + ",nofork");

        signsAndRecovers("x-remote=vsock:path=" + socket + ";port=1111");
        assertThatThrownBy(() -> load("x-remote=vsock:path=" + socket + ";port=2222"))
                .hasMessageContaining("did not accept the port");
    }

    /** It needs bwrap and user namespaces, which a fresh machine or a container may lack. */
    @Tag("sandbox")
    @Test
    void bubblewrapAsAPipeCommand() throws Exception {
        SoftHsm module = StandardToken.copy();
        String tokens = module.folder().toString();
        Command sandboxed = Command.of(
                        "bwrap",
                        "--unshare-all",
                        "--new-session",
                        "--ro-bind",
                        "/",
                        "/",
                        "--dev",
                        "/dev",
                        "--bind",
                        tokens,
                        tokens)
                .with(new Pipe(Generation.newest(), module).command());
        KeyStore store = load("x-connections=2&x-remote=" + Endpoint.encode("|" + sandboxed.shellLine()));

        Load load = rig.own(new Load(4, Signer.three(store)));
        Await.until("a second sandbox runs", () -> Rig.count(store, Counter.LOGINS) == 2);
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(Rig.count(store, Counter.RETRIES)).isZero();
    }

    private void listen(String on, String to) {
        rig.own(Tools.socat("-d", "-d", on + ",fork", to).start()).awaitLog("listening on");
    }

    private void signsAndRecovers(String query) throws Exception {
        KeyStore store = load(query);
        Signer signer = Signer.of(store, "ec").sign();
        tap.cutConnections();
        signer.sign();
        assertThat(Rig.count(store, Counter.CONNECTS)).isEqualTo(2);
    }

    private KeyStore load(String query) throws Exception {
        return Rig.load(rig.provider("pkcs11:token=web?" + query), SoftHsm.PIN);
    }
}

package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.security.InvalidParameterException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.UnrecoverableKeyException;
import java.util.HexFormat;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What goes wrong at load gives the exception that the JCA expects, with the cause and the remedy. */
class LoadFailuresTest {
    @AutoClose
    private final Stores stores = new Stores();

    @TempDir
    private Path folder;

    @Test
    void noServer() {
        Path socket = folder.resolve("none");

        assertThatThrownBy(() -> stores.load("pkcs11:?x-remote=unix:path=" + socket))
                .isInstanceOf(IOException.class)
                .hasMessageContainingAll(socket.toString(), "p11-kit server");
    }

    @Test
    void wrongPin() {
        Provider provider = stores.provider(stores.serve(stores.emptyToken()).uri("web"));

        assertThatThrownBy(() -> Stores.load(provider, "wrong-pin".toCharArray()))
                .isInstanceOf(IOException.class)
                .hasCauseInstanceOf(UnrecoverableKeyException.class)
                .hasMessageContainingAll("CKR_PIN_INCORRECT", "Check the password")
                .hasMessageNotContaining("wrong-pin");
    }

    @Test
    void unknownToken() {
        Server server = StandardToken.server(Generation.newest());

        assertThatThrownBy(() -> stores.load(server.uri("wbe")))
                .isInstanceOf(IOException.class)
                .hasMessage("No token matches pkcs11:token=wbe at %s. It offers: pkcs11:token=web", server.address());
    }

    @Test
    void malformedUri() throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", stores.own(new Pkcs11RpcProvider()));
        String uri = "pkcs11:token=a;;object=b?pin-value=secret";

        assertThatThrownBy(() -> store.load(new ByteArrayInputStream(uri.getBytes(UTF_8)), null))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("malformed URI in line 1")
                .hasMessageNotContaining("secret");
        assertThatThrownBy(() -> stores.provider(uri))
                .isInstanceOf(InvalidParameterException.class)
                .hasMessageNotContaining("secret");
        assertThatThrownBy(() -> stores.provider("pkcs1:?pin-value=secret"))
                .hasMessageContaining("pkcs11:")
                .hasMessageNotContaining("secret");
    }

    @ParameterizedTest
    @CsvSource({
        "02 00000010 00000000 7fffffff, over the limit of 64 MiB",
        "02 00000010 00000000 00000008 0000, ended inside a frame"
    })
    void brokenFrame(String hex, String cause) throws Exception {
        var address = UnixDomainSocketAddress.of(folder.resolve("peer"));
        ServerSocketChannel listener =
                stores.own(ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address));
        byte[] script = HexFormat.of().parseHex(hex.replace(" ", ""));
        FutureTask<Void> peer = new FutureTask<>(() -> {
            try (SocketChannel client = listener.accept()) {
                client.read(ByteBuffer.allocate(1));
                client.write(ByteBuffer.wrap(script, 0, 1));
                client.read(ByteBuffer.allocate(4096));
                client.write(ByteBuffer.wrap(script, 1, script.length - 1));
            }
            return null;
        });
        new Thread(peer).start();

        assertThatThrownBy(() -> stores.load("pkcs11:?x-remote=unix:path=" + address.getPath()))
                .isInstanceOf(IOException.class)
                .hasMessageContainingAll(cause, "Check that");
        peer.get();
    }
}

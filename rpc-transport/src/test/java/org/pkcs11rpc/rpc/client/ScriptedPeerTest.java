package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.ConnectionException.Reason;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.wire.Dialect;

/** What no real server sends. */
class ScriptedPeerTest {
    private static final int FINALIZE_FRAME_BYTES = 20;

    private final ExecutorService peer = Executors.newSingleThreadExecutor();
    private ServerSocketChannel listener;
    private Transport transport;

    @BeforeEach
    void listen(@TempDir Path folder) throws IOException {
        Path socket = folder.resolve("peer");
        listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(socket));
        transport = Transport.unix(socket);
    }

    @AfterEach
    void stop() throws IOException {
        peer.shutdownNow();
        listener.close();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            00000010 00000000 04000001                   | PROTOCOL | over the limit of 64 MiB
            00000010 ffffffff ffffffff                   | PROTOCOL | 8589934590 bytes
            'SSH-2.0-OpenSSH_9.2'                        | PROTOCOL | Check that the address leads to a p11-kit server
            00000011 00000000 00000008 00000002 00000000 | PROTOCOL | the code 17, which no request had
            00000010 00000000 00000008 00000003 00000000 | PROTOCOL | the call id 3
            00000010 00000000 00000000                   | PROTOCOL | too few bytes
            00000010 00000000 04000000 00000002          | LOST     | the stream ended inside a frame
            00000010 0000                                | LOST     | the stream ended inside a frame
            ""                                           | LOST     | the server hung up
            """)
    void aBadFrameEndsTheConnectionAndSaysWhy(String frame, Reason reason, String message) throws IOException {
        serve("02", 1, frame);
        try (Pkcs11Client client = Pkcs11Client.connect(transport)) {
            for (int attempt = 0; attempt < 2; attempt++) {
                assertThatThrownBy(() -> client.call(ModuleCalls.finish()))
                        .isInstanceOfSatisfying(
                                ConnectionException.class,
                                e -> assertThat(e.reason()).isEqualTo(reason))
                        .hasMessageContainingAll("C_Finalize", message);
            }
            assertThat(client.isOpen()).isFalse();
        }
    }

    @Test
    void repliesAreMatchedByCodeAndOptionsAreSkipped() throws IOException {
        serve(
                "02",
                2,
                "00000011 00000002 00000011 'op' 00000000 00000001 'u' u:190  00000010 00000000 00000008 00000002 00000000");
        try (Pkcs11Client client = Pkcs11Client.connect(transport)) {
            Batch batch = client.batch();
            Reply<Done> first = batch.add(ModuleCalls.finish());
            Reply<Done> second = batch.add(ModuleCalls.finish());
            batch.run();
            assertThat(first.code()).isEqualTo(ReturnCode.OK);
            assertThat(second.code()).isEqualTo(ReturnCode.CRYPTOKI_NOT_INITIALIZED);
        }
    }

    @Test
    void aRepeatedReplyIsNotTakenForTheNext() throws IOException {
        serve("02", 2, "00000010 00000000 00000008 00000002 00000000".repeat(2));
        try (Pkcs11Client client = Pkcs11Client.connect(transport)) {
            Batch batch = client.batch();
            batch.add(ModuleCalls.finish());
            batch.add(ModuleCalls.finish());
            assertThatThrownBy(batch::run).hasMessageContaining("the code 16, which no request had");
        }
    }

    @Test
    void aVersionAboveTheOfferIsRefused() {
        serve("'H'", 0, "");
        assertThatThrownBy(() -> Pkcs11Client.connect(transport).close()).hasMessageContaining("the byte 72");
    }

    @Test
    void aSilentPeerTimesOut() {
        ClientOptions impatient = new ClientOptions(Duration.ofMillis(50), ClientOptions.Framing.BY_VERSION, 8);
        assertThatThrownBy(() -> Pkcs11Client.connect(transport, impatient).close())
                .hasMessageContaining("Timed out waiting for the version byte");
    }

    @Test
    void aServerWithALoweredVersionCanBeGivenItsFraming() throws IOException {
        serve("00", 0, "");
        ClientOptions flagged = new ClientOptions(Duration.ofSeconds(15), ClientOptions.Framing.FLAGGED, 4);
        try (Pkcs11Client client = Pkcs11Client.connect(transport, flagged)) {
            assertThat(client.dialect()).isEqualTo(new Dialect(0, true, 4));
        }
    }

    /** Answers the offer, reads that many requests, sends the bytes and hangs up. */
    private void serve(String version, int requests, String bytes) {
        peer.execute(() -> {
            try (SocketChannel channel = listener.accept()) {
                InputStream in = Channels.newInputStream(channel);
                in.skipNBytes(1);
                channel.write(ByteBuffer.wrap(Hex.bytes(version)));
                in.skipNBytes((long) requests * FINALIZE_FRAME_BYTES);
                channel.write(ByteBuffer.wrap(Hex.bytes(bytes)));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        });
    }
}

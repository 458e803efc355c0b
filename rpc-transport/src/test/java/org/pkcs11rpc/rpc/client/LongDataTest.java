package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** Long data is borrowed on its way out, and has a place of its own on its way in. Neither may show. */
class LongDataTest {
    private static final SessionHandle SESSION = new SessionHandle(1);
    private static final int LENGTH = 600_000;

    private final Peer peer = new Peer();
    private final byte[] data = new byte[LENGTH];

    @AutoClose
    private final Pkcs11Client client;

    LongDataTest() throws IOException {
        client = Pkcs11Client.connect(deadline -> peer);
        peer.received.reset();
        new Random(1).nextBytes(data);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theCallerMayChangeItsDataOnceItHasControlAgain(boolean interrupted) throws IOException {
        byte[] lent = data.clone();
        List<ByteBuffer> buffers = List.of(
                ByteBuffer.wrap(lent, 0, 7),
                ByteBuffer.wrap(lent, 7, 9000),
                ByteBuffer.wrap(lent, 9007, LENGTH - 9007));
        Batch batch = client.batch();
        batch.add(BufferCalls.feed(Call.SIGN_UPDATE, SESSION, buffers));
        Reply<?> last = batch.add(SignatureCalls.signUpdate(SESSION, lent));
        peer.room = 1000;
        if (interrupted) {
            Thread.currentThread().interrupt();
            assertThatThrownBy(batch::run).isInstanceOf(InterruptedIOException.class);
            assertThat(Thread.interrupted()).isTrue();
        } else {
            batch.send();
        }
        assertThat(Arrays.mismatch(lent, data)).isEqualTo(-1);
        assertThat(buffers.get(1).position()).isEqualTo(7);

        Arrays.fill(lent, (byte) 0);
        peer.room = Integer.MAX_VALUE;
        peer.pending =
                ByteBuffer.wrap(Hex.bytes("00000011 00000000 00000008 %08x 00000000".formatted(Call.SIGN_UPDATE.id())));
        last.get();

        String rest =
                " 00000000 %08x %08x 00000003 'uay' u:1 01 %08x".formatted(LENGTH + 24, Call.SIGN_UPDATE.id(), LENGTH)
                        + HexFormat.of().formatHex(data);
        assertThat(Arrays.mismatch(peer.received.toByteArray(), Hex.bytes("00000010" + rest + "00000011" + rest)))
                .isEqualTo(-1);
    }

    @ParameterizedTest
    @CsvSource({"600000, 1", "600000, 70000", "599999, 70000", "600001, 70000", "0, 70000", "-1, 70000"})
    void aReplyIsTheSameWhateverItsLikelyLength(int likelyBytes, int bytesEachRead) throws IOException {
        peer.bytesEachRead = bytesEachRead;
        answerEncrypt("'ay' 01 %08x".formatted(LENGTH));

        assertThat(Arrays.mismatch(encrypt(likelyBytes), data)).isEqualTo(-1);
    }

    @ParameterizedTest
    @CsvSource(quoteCharacter = '"', textBlock = """
        'ay' 01 000927bf, runs past its end
        'ay' 01 000927c1, runs past its end
        'ay' 01 00000000, 600000 bytes too many
        'ay' 00 00000000, 600000 bytes too many
        'au' 01 000927c0, a signature other than
        """)
    void aMalformedReplyOfTheLikelyLengthIsRefused(String head, String fault) {
        answerEncrypt(head);

        assertThatThrownBy(() -> encrypt(LENGTH))
                .isInstanceOf(ConnectionException.class)
                .hasMessageContaining(fault);
        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void aCallWithOtherArgumentsIsRefused() {
        assertThatThrownBy(() -> BufferCalls.feed(Call.ENCRYPT, SESSION, List.of()))
                .hasMessageContaining("C_Encrypt has");
        assertThatThrownBy(() -> BufferCalls.transform(Call.LOGIN, SESSION, List.of(), 1, 1))
                .hasMessageContaining("C_Login has");
    }

    private byte[] encrypt(int likelyBytes) throws IOException {
        return client.call(BufferCalls.transform(Call.ENCRYPT, SESSION, List.of(), 2 * LENGTH, likelyBytes));
    }

    private void answerEncrypt(String head) {
        byte[] start =
                Hex.bytes("00000010 00000002 %08x 'op' %08x 00000002".formatted(15 + LENGTH, Call.ENCRYPT.id()) + head);
        peer.pending =
                ByteBuffer.allocate(start.length + LENGTH).put(start).put(data).flip();
    }

    private static final class Peer implements ByteStream {
        final ByteArrayOutputStream received = new ByteArrayOutputStream();
        ByteBuffer pending = ByteBuffer.wrap(new byte[] {2});
        int room = Integer.MAX_VALUE;
        int bytesEachRead = 70_000;

        @Override
        public int read(ByteBuffer destination) {
            int count = Math.min(bytesEachRead, Math.min(pending.remaining(), destination.remaining()));
            destination.put(pending.slice(pending.position(), count));
            pending.position(pending.position() + count);
            return count;
        }

        @Override
        public void write(ByteBuffer source) {
            byte[] taken = new byte[Math.min(room, source.remaining())];
            source.get(taken);
            received.writeBytes(taken);
            room -= taken.length;
        }

        @Override
        public void await(boolean alsoForWriting, long nanos) {}

        @Override
        public void wakeUp() {}

        @Override
        public void close() {}
    }
}

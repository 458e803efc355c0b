package org.pkcs11rpc.rpc.link;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.rpc.transport.ByteStream;

/** Which way of waiting is taken, shown by a stream that counts its waits. */
class InboxTest {
    private static final long LONG = Duration.ofMinutes(1).toNanos();
    private static final byte[] FRAME = HexFormat.of().parseHex("00000010" + "00000000" + "00000001" + "2a");

    private final CountingStream stream = new CountingStream();
    private final ReadWaitStrategy strategy = new ReadWaitStrategy();
    private final List<Integer> codes = new ArrayList<>();
    private final Inbox inbox = new Inbox(stream, strategy, (code, body) -> codes.add(code));

    @Test
    void aPollTakesWhatHasComeWithoutWaiting() throws IOException {
        stream.pending = ByteBuffer.wrap(FRAME);

        assertThat(inbox.receive(LONG, false, true)).isTrue();

        assertThat(codes).containsExactly(0x10);
        assertThat(stream.waits).isZero();
    }

    @Test
    void aPollInVainEndsAndTheNextTurnWaits() throws IOException {
        assertThat(inbox.receive(LONG, false, true)).isFalse();
        assertThat(stream.waits).isZero();

        inbox.receive(LONG, false, true);
        assertThat(stream.waits).isOne();
    }

    @Test
    void aStreamThatAThreadFeedsIsNotPolled() throws IOException {
        stream.pollable = false;

        inbox.receive(LONG, false, true);

        assertThat(stream.waits).isOne();
    }

    @Test
    void aPollSeesTheServerHangUp() {
        stream.pending = null;

        assertThatThrownBy(() -> inbox.receive(LONG, false, true)).isInstanceOf(EOFException.class);
    }

    @Test
    void unsentRequestsComeBeforeGatheringAndPolling() throws IOException {
        strategy.noteReply(1, 8, LONG);

        inbox.receive(LONG, true, true);

        assertThat(stream.waits).isOne();
    }

    private static final class CountingStream implements ByteStream {
        /** Null at the end. */
        ByteBuffer pending = ByteBuffer.allocate(0);

        boolean pollable = true;
        int waits;

        @Override
        public boolean isPollable() {
            return pollable;
        }

        @Override
        public int read(ByteBuffer destination) {
            return pending == null ? -1 : destination.put(pending).position();
        }

        @Override
        public void write(ByteBuffer source) {
            throw new AssertionError("An inbox only reads");
        }

        @Override
        public void await(boolean alsoForWriting, long nanos) {
            waits++;
        }

        @Override
        public void wakeUp() {}

        @Override
        public void close() {}
    }
}

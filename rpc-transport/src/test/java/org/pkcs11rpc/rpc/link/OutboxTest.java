package org.pkcs11rpc.rpc.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.rpc.transport.ByteStream;

class OutboxTest {
    private static final int LENGTH = 2 * Link.BUFFER_BYTES + 5;

    @ParameterizedTest
    @ValueSource(ints = {0, 10, Link.BUFFER_BYTES + 10, 2 * LENGTH})
    void wipesItsOwnBytesAndNoBorrowedOnesHoweverFarItGets(int room) throws IOException {
        byte[] own = ones();
        byte[] borrowed = ones();
        NarrowStream stream = new NarrowStream(room);
        Outbox outbox = new Outbox(stream);
        Frames.Loan loan = new Frames.Loan(100, ByteBuffer.wrap(borrowed).asReadOnlyBuffer());
        outbox.add(new Frames(ByteBuffer.wrap(own), List.of(0), List.of(loan)));

        boolean unsent = outbox.flush();
        if (unsent) {
            outbox.discard();
        }

        assertThat(unsent).isEqualTo(room < 2 * LENGTH);
        assertThat(Arrays.mismatch(own, new byte[LENGTH])).isEqualTo(-1);
        assertThat(Arrays.mismatch(borrowed, ones())).isEqualTo(-1);
        assertThat(stream.staged.clear().mismatch(ByteBuffer.allocate(Link.BUFFER_BYTES)))
                .isEqualTo(-1);
    }

    private static byte[] ones() {
        byte[] bytes = new byte[LENGTH];
        Arrays.fill(bytes, (byte) 1);
        return bytes;
    }

    private static final class NarrowStream implements ByteStream {
        ByteBuffer staged = ByteBuffer.allocate(0);
        private int room;

        NarrowStream(int room) {
            this.room = room;
        }

        @Override
        public void write(ByteBuffer source) {
            staged = source;
            int count = Math.min(room, source.remaining());
            source.position(source.position() + count);
            room -= count;
        }

        @Override
        public int read(ByteBuffer destination) {
            throw new AssertionError("An outbox only writes");
        }

        @Override
        public void await(boolean alsoForWriting, long nanos) {}

        @Override
        public void wakeUp() {}

        @Override
        public void close() {}
    }
}

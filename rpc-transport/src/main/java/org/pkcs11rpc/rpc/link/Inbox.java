package org.pkcs11rpc.rpc.link;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.LockSupport;
import org.pkcs11rpc.rpc.transport.ByteStream;

/** Waits for a link's input, and delivers the frames in it. Only the current reader thread may use it. */
final class Inbox {
    /** A longer read shows that long replies are coming, which would fill the server's socket buffer during a sleep. */
    private static final int BULK_BYTES = 32 * 1024;

    private final ByteStream stream;
    private final ReadWaitStrategy strategy;
    private final FrameReader.Sink sink;
    private final FrameReader frames = new FrameReader();
    private final ByteBuffer input =
            ByteBuffer.allocateDirect(Link.BUFFER_BYTES).limit(0);

    Inbox(ByteStream stream, ReadWaitStrategy strategy, FrameReader.Sink sink) {
        this.stream = stream;
        this.strategy = strategy;
        this.sink = sink;
    }

    /**
     * Waits at most {@code nanos} for input, and delivers what has come.
     *
     * @param unsent whether output is pending, so that the wait must also end when more can be written
     * @param mayPoll whether busy polling is allowed: a reply is partly read, and a processor is free
     * @return whether anything came
     */
    boolean receive(long nanos, boolean unsent, boolean mayPoll) throws IOException {
        boolean bulk = input.limit() > BULK_BYTES;
        long gatherNanos = strategy.takeGatherNanos();
        int count;
        if (bulk && frames.isMidFrame()) {
            count = read(); // More has probably come while the last was copied.
        } else if (gatherNanos > 0 && !unsent && !bulk) {
            LockSupport.parkNanos(this, Math.min(gatherNanos, nanos));
            count = read();
        } else if (mayPoll && !unsent && stream.isPollable() && strategy.takePoll()) {
            count = poll(Math.min(ReadWaitStrategy.POLL_NANOS, nanos));
        } else {
            stream.await(unsent, nanos);
            count = read();
        }
        try {
            frames.feed(input.flip(), sink);
        } finally {
            Outbox.wipe(input, 0, count);
        }
        return count > 0;
    }

    private int poll(long nanos) throws IOException {
        long start = System.nanoTime();
        do {
            int count = read();
            if (count > 0) {
                return count;
            }
        } while (System.nanoTime() - start < nanos);
        strategy.notePollMissed();
        return 0;
    }

    private int read() throws IOException {
        int count = stream.read(input.clear());
        if (count < 0) {
            throw new EOFException(frames.isMidFrame() ? "the stream ended inside a frame" : "the server hung up");
        }
        return count;
    }
}

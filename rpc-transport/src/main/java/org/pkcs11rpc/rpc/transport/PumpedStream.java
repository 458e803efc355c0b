package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** Makes a {@link ByteStream} of two blocking streams, with a thread and a bounded buffer for each direction. */
abstract class PumpedStream implements ByteStream {
    private static final int BUFFER_BYTES = 64 * 1024;

    private final ReentrantLock lock = new ReentrantLock();
    private final Condition userMayProceed = lock.newCondition();
    private final Condition incomingHasRoom = lock.newCondition();
    private final Condition outgoingHasData = lock.newCondition();
    private final ByteBuffer incoming = ByteBuffer.allocate(2 * BUFFER_BYTES);
    private final ByteBuffer outgoing = ByteBuffer.allocate(BUFFER_BYTES);
    private @Nullable IOException failure;
    private boolean ended;
    private boolean closed;
    private boolean woken;

    /** Releases what lies under the streams, so that both threads end. */
    abstract void release();

    final void startPumps(InputStream in, OutputStream out) {
        Daemons.start("reader", () -> pumpIn(in));
        Daemons.start("writer", () -> pumpOut(out));
    }

    @Override
    public final int read(ByteBuffer destination) throws IOException {
        lock.lock();
        try {
            int count = Math.min(incoming.position(), destination.remaining());
            if (count == 0 && failure != null) {
                throw failure;
            }
            if (count == 0) {
                return ended || closed ? -1 : 0;
            }
            destination.put(incoming.array(), 0, count);
            discard(incoming, count);
            incomingHasRoom.signal();
            return count;
        } finally {
            lock.unlock();
        }
    }

    @Override
    public final void write(ByteBuffer source) {
        lock.lock();
        try {
            int count = Math.min(outgoing.remaining(), source.remaining());
            source.get(outgoing.array(), outgoing.position(), count);
            outgoing.position(outgoing.position() + count);
            outgoingHasData.signal();
        } finally {
            lock.unlock();
        }
    }

    @Override
    public final void await(boolean alsoForWriting, long nanos) {
        lock.lock();
        try {
            while (nanos > 0
                    && !woken
                    && !ended
                    && !closed
                    && incoming.position() == 0
                    && !(alsoForWriting && outgoing.hasRemaining())) {
                nanos = userMayProceed.awaitNanos(nanos);
            }
            woken = false;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            lock.unlock();
        }
    }

    @Override
    public final void wakeUp() {
        change(() -> woken = true);
    }

    @Override
    public final void close() {
        change(() -> closed = true);
        release();
    }

    private void pumpIn(InputStream in) {
        byte[] chunk = new byte[BUFFER_BYTES];
        try (in) {
            for (int count = in.read(chunk); count >= 0 && deliver(chunk, count); count = in.read(chunk)) {
                Arrays.fill(chunk, 0, count, (byte) 0);
            }
        } catch (IOException e) {
            change(() -> failure = e);
        } finally {
            Arrays.fill(chunk, (byte) 0);
            change(() -> ended = true);
        }
    }

    private boolean deliver(byte[] chunk, int count) {
        lock.lock();
        try {
            while (!closed && incoming.remaining() < count) {
                incomingHasRoom.awaitUninterruptibly();
            }
            if (closed) {
                return false;
            }
            incoming.put(chunk, 0, count);
            userMayProceed.signal();
            return true;
        } finally {
            lock.unlock();
        }
    }

    private void pumpOut(OutputStream out) {
        byte[] chunk = new byte[BUFFER_BYTES];
        try (out) {
            for (int count = collect(chunk); count > 0; count = collect(chunk)) {
                out.write(chunk, 0, count);
                out.flush();
                Arrays.fill(chunk, 0, count, (byte) 0);
            }
        } catch (IOException e) {
            change(() -> ended = true);
        } finally {
            Arrays.fill(chunk, (byte) 0);
        }
    }

    /** Waits for bytes to send, and returns 0 once the stream is closed and they have all gone. */
    private int collect(byte[] chunk) {
        lock.lock();
        try {
            while (!closed && outgoing.position() == 0) {
                outgoingHasData.awaitUninterruptibly();
            }
            int count = outgoing.position();
            if (!outgoing.hasRemaining()) {
                userMayProceed.signal();
            }
            outgoing.get(0, chunk, 0, count);
            discard(outgoing, count);
            return count;
        } finally {
            lock.unlock();
        }
    }

    private void change(Runnable change) {
        lock.lock();
        try {
            change.run();
            userMayProceed.signal();
            incomingHasRoom.signal();
            outgoingHasData.signal();
        } finally {
            lock.unlock();
        }
    }

    /** Drops the first bytes of a buffer, and leaves no copy of them behind. */
    private static void discard(ByteBuffer buffer, int count) {
        int end = buffer.position();
        buffer.flip().position(count).compact();
        Arrays.fill(buffer.array(), buffer.arrayOffset() + buffer.position(), buffer.arrayOffset() + end, (byte) 0);
    }
}

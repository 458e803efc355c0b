package org.pkcs11rpc.rpc.link;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import org.pkcs11rpc.rpc.transport.ByteStream;

/** Frames waiting to be written. The thread that flushes writes them all, so many requests can share one write. */
final class Outbox {
    private static final byte[] ZEROS = new byte[16 * 1024];

    private final ByteStream stream;
    private final Queue<Frames> queue = new ConcurrentLinkedQueue<>();
    private final ReentrantLock writing = new ReentrantLock();
    // Direct, because the JDK would copy a heap buffer to one of its own, which we could not wipe.
    private final ByteBuffer staged =
            ByteBuffer.allocateDirect(Link.BUFFER_BYTES).limit(0);
    private volatile boolean blocked;

    /** How much of {@code staged} has been written to since it was last wiped. */
    private int usedBytes;

    Outbox(ByteStream stream) {
        this.stream = stream;
    }

    void add(Frames frames) {
        queue.add(frames);
    }

    /** See {@link Frames#endLoans}. Flush afterwards, since other threads leave that to the holder of the lock. */
    void endLoans(Frames frames) {
        writing.lock();
        try {
            frames.endLoans();
        } finally {
            writing.unlock();
        }
    }

    /** Writes as much as the stream takes without blocking, and returns whether any output is still pending. */
    boolean flush() throws IOException {
        while ((blocked || !queue.isEmpty()) && writing.tryLock()) {
            try {
                blocked = !drain();
                if (blocked) {
                    return true;
                }
            } finally {
                writing.unlock();
            }
        }
        return blocked;
    }

    /** Each load overwrites the last, so the buffer is wiped only when there is no more. */
    private boolean drain() throws IOException {
        while (staged.hasRemaining() || stage()) {
            usedBytes = Math.max(usedBytes, staged.limit());
            stream.write(staged);
            if (staged.hasRemaining()) {
                return false;
            }
        }
        wipe(staged.clear(), 0, usedBytes);
        staged.limit(0);
        usedBytes = 0;
        return true;
    }

    private boolean stage() {
        staged.clear();
        for (Frames next = queue.peek(); next != null && next.moveTo(staged); next = queue.peek()) {
            queue.remove();
        }
        return staged.flip().hasRemaining();
    }

    /** Wipes what will never be sent. */
    void discard() {
        writing.lock();
        try {
            for (Frames next = queue.poll(); next != null; next = queue.poll()) {
                next.discard();
            }
            wipe(staged.clear(), 0, staged.capacity());
            staged.limit(0);
        } finally {
            writing.unlock();
        }
    }

    static void wipe(ByteBuffer buffer, int from, int bytes) {
        for (int at = 0; at < bytes; at += ZEROS.length) {
            buffer.put(from + at, ZEROS, 0, Math.min(ZEROS.length, bytes - at));
        }
    }
}

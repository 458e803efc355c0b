package org.pkcs11rpc.rpc.link;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import org.pkcs11rpc.rpc.transport.ByteStream;

/** Frames waiting to be written. The thread that flushes writes them all, so many requests can share one write. */
final class Outbox {
    private static final byte[] ZEROS = new byte[Link.BUFFER_BYTES];

    private final ByteStream stream;
    private final Queue<ByteBuffer> queue = new ConcurrentLinkedQueue<>();
    private final ReentrantLock writing = new ReentrantLock();
    // Direct, because the JDK would copy a heap buffer to one of its own, which we could not wipe.
    private final ByteBuffer staged =
            ByteBuffer.allocateDirect(Link.BUFFER_BYTES).limit(0);
    private volatile boolean blocked;

    Outbox(ByteStream stream) {
        this.stream = stream;
    }

    /** Takes over a heap buffer, which is wiped as it is sent. */
    void add(ByteBuffer frames) {
        queue.add(frames);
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

    private boolean drain() throws IOException {
        while (staged.hasRemaining() || stage()) {
            stream.write(staged);
            if (staged.hasRemaining()) {
                return false;
            }
            wipe(staged, staged.limit());
        }
        return true;
    }

    private boolean stage() {
        staged.clear();
        for (ByteBuffer next = queue.peek(); next != null && staged.hasRemaining(); next = queue.peek()) {
            int count = Math.min(next.remaining(), staged.remaining());
            staged.put(next.slice(next.position(), count));
            next.put(ZEROS, 0, count);
            if (!next.hasRemaining()) {
                queue.remove();
            }
        }
        return staged.flip().hasRemaining();
    }

    /** Wipes what will never be sent. */
    void discard() {
        writing.lock();
        try {
            for (ByteBuffer next = queue.poll(); next != null; next = queue.poll()) {
                wipe(next, next.limit());
            }
            wipe(staged.clear(), staged.capacity());
            staged.limit(0);
        } finally {
            writing.unlock();
        }
    }

    static void wipe(ByteBuffer buffer, int bytes) {
        for (int at = 0; at < bytes; at += ZEROS.length) {
            buffer.put(at, ZEROS, 0, Math.min(ZEROS.length, bytes - at));
        }
    }
}

package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.pkcs11rpc.fixture.Scratch;

/** A relay that adds a fixed time to each round trip. As on a long cable, any number of bytes may be under way. */
final class DelayLine implements AutoCloseable {
    private static final int BUFFER_BYTES = 64 * 1024;

    private interface Task {
        void run() throws IOException, InterruptedException;
    }

    /** An empty chunk means that the client has disconnected. */
    private record Chunk(ByteBuffer bytes, long dueNanos) {}

    private final Path socket = Scratch.path("delay");
    private final ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    private final long delayNanos;

    private DelayLine(int delayMillis) throws IOException {
        delayNanos = TimeUnit.MILLISECONDS.toNanos(delayMillis);
        listener.bind(UnixDomainSocketAddress.of(socket));
    }

    static DelayLine before(Path server, int delayMillis) throws IOException {
        DelayLine line = new DelayLine(delayMillis);
        spawn(() -> {
            while (true) {
                line.join(line.listener.accept(), SocketChannel.open(UnixDomainSocketAddress.of(server)));
            }
        });
        return line;
    }

    Path socket() {
        return socket;
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }

    /** Applies the whole delay to requests, which needs fewer threads than delaying each direction by half. */
    private void join(SocketChannel client, SocketChannel server) {
        BlockingQueue<Chunk> inFlight = new LinkedBlockingQueue<>();
        spawn(() -> accept(client, inFlight));
        spawn(() -> deliver(inFlight, server));
        spawn(() -> copy(server, client));
    }

    private void accept(SocketChannel client, BlockingQueue<Chunk> inFlight) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(BUFFER_BYTES);
        try {
            while (client.read(buffer.clear()) > 0) {
                ByteBuffer bytes = ByteBuffer.allocate(buffer.position()).put(buffer.flip());
                inFlight.add(new Chunk(bytes.flip(), System.nanoTime() + delayNanos));
            }
        } finally {
            inFlight.add(new Chunk(ByteBuffer.allocate(0), 0));
        }
    }

    private static void deliver(BlockingQueue<Chunk> inFlight, SocketChannel server)
            throws IOException, InterruptedException {
        try (server) {
            for (Chunk next = inFlight.take(); next.bytes.hasRemaining(); next = inFlight.take()) {
                while (next.dueNanos - System.nanoTime() > 0) {
                    LockSupport.parkNanos(next.dueNanos - System.nanoTime());
                }
                server.write(next.bytes);
            }
        }
    }

    private static void copy(SocketChannel server, SocketChannel client) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(BUFFER_BYTES);
        try (client) {
            while (server.read(buffer.clear()) > 0) {
                client.write(buffer.flip());
            }
        }
    }

    private static void spawn(Task task) {
        Thread thread = new Thread(() -> {
            try {
                task.run();
            } catch (IOException | InterruptedException ended) {
                // One side has left, or the line was closed.
            }
        });
        thread.setDaemon(true);
        thread.start();
    }
}

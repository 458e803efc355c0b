package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Measures the server's best rate: each thread has a connection, and keeps pre-encoded operations in flight. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class LimitBenchmark {
    /** Reused across JMH runs, as a provider reuses its connections. */
    private static final Deque<BareSocket> IDLE = new ArrayDeque<>();

    @Param
    public Workload workload;

    @Param("1")
    public int inFlight;

    private BareSocket socket;
    private byte[] frames;

    @Setup
    public void fill() throws IOException {
        synchronized (IDLE) {
            socket = IDLE.isEmpty() ? BareSocket.logIn() : IDLE.pop();
        }
        frames = workload.frames(socket);
        for (int i = 1; i < inFlight; i++) {
            socket.queue(frames);
        }
    }

    @Benchmark
    public int operate() throws IOException {
        socket.queue(frames);
        return socket.awaitOperation();
    }

    @TearDown
    public void drain() throws IOException {
        for (int i = 1; i < inFlight; i++) {
            socket.awaitOperation();
        }
        synchronized (IDLE) {
            IDLE.push(socket);
        }
    }
}

package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A two-way stream on which only {@link #await} blocks. That lets one thread read and write together, give up at a
 * deadline, and be interrupted without harm to the stream. One thread may read and wait while another writes.
 */
public interface ByteStream extends AutoCloseable {
    /** Reads what has arrived: 0 bytes if nothing has, and -1 at the end. */
    int read(ByteBuffer destination) throws IOException;

    /** Writes as much as fits now. */
    void write(ByteBuffer source) throws IOException;

    /** Waits until a read, or if asked a write, may progress. It may return early, and does on an interrupt. */
    void await(boolean alsoForWriting, long nanos) throws IOException;

    /**
     * Whether calling {@link #read} in a busy loop is harmless. It is not if it slows a thread that feeds this stream.
     */
    default boolean isPollable() {
        return false;
    }

    /** Ends the current or the next {@link #await}. */
    void wakeUp();

    /** What the peer reported when it failed, as a sentence to append to an error, or the empty string. */
    default String lastWords() {
        return "";
    }

    @Override
    void close();
}

package org.pkcs11rpc.keystore.key;

import java.io.IOException;

/**
 * An operation that takes its input in parts. Up to 1 MiB, or {@code x-call-bytes} if that is less, is buffered and
 * sent at the end, as one job that can be retried. Longer input is streamed through a session of its own, and fails if
 * that session is lost. Not thread-safe. It is closed after {@link #finish} or any exception.
 */
public interface MultiPartOperation extends AutoCloseable {
    /** Takes more input, and gives whatever output is ready, which may lag by any amount. */
    byte[] update(byte[] input, int offset, int length) throws IOException;

    /** Gives the signature, or the rest of the output. */
    byte[] finish() throws IOException;

    /** Abandons the operation, without blocking. One that becomes unreachable is abandoned too. */
    @Override
    void close();
}

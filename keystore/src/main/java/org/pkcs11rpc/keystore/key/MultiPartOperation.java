package org.pkcs11rpc.keystore.key;

import java.io.IOException;

/**
 * An operation that takes its input in pieces. Up to 1 MiB is held and sent at the end, as one job that holds no session
 * and can be repeated. Longer input is streamed through a session of its own, and then fails if that is lost. For one
 * thread at a time. After {@link #finish} or any exception it is closed.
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

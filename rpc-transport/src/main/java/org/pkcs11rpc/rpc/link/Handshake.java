package org.pkcs11rpc.rpc.link;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/** A stream on which a protocol version has been agreed. */
public record Handshake(ByteStream stream, int version) {
    private static final int HIGHEST_VERSION = 2;

    /**
     * Opens a stream and agrees on the highest protocol version.
     *
     * <p>p11-kit before 0.24 hangs up on any offer but 0. A newer server would accept 0 too, and then misread our
     * mechanisms. So version 0 is used only if the server accepts it, which shows that it is up, and then hangs up on
     * the highest version twice more. Once is not enough: a load balancer may alternate between a dead and a live
     * server.
     */
    public static Handshake negotiate(Transport transport, Deadline deadline) throws IOException {
        Handshake highest = offerHighest(transport, 1, deadline);
        if (highest != null) {
            return highest;
        }
        Handshake old = offer(transport, 0, deadline);
        try {
            highest = offerHighest(transport, 2, deadline);
        } catch (IOException e) {
            old.stream.close();
            throw e;
        }
        if (highest == null) {
            return old;
        }
        old.stream.close();
        return highest;
    }

    /** Returns null if the server hangs up on every attempt. */
    private static @Nullable Handshake offerHighest(Transport transport, int attempts, Deadline deadline)
            throws IOException {
        for (int i = 0; i < attempts; i++) {
            try {
                return offer(transport, HIGHEST_VERSION, deadline);
            } catch (ConnectionException e) {
                if (e.reason() != ConnectionException.Reason.LOST) {
                    throw e;
                }
            }
        }
        return null;
    }

    private static Handshake offer(Transport transport, int offered, Deadline deadline) throws IOException {
        ByteStream stream = transport.open(deadline);
        try {
            int agreed = exchange(stream, offered, transport, deadline);
            if (agreed > offered) {
                throw ConnectionException.protocol(
                        "the byte " + agreed + " where " + transport + " should agree on a version up to " + offered);
            }
            return new Handshake(stream, agreed);
        } catch (IOException e) {
            stream.close();
            throw e;
        }
    }

    private static int exchange(ByteStream stream, int offered, Transport transport, Deadline deadline)
            throws IOException {
        ByteBuffer offer = ByteBuffer.wrap(new byte[] {(byte) offered});
        ByteBuffer answer = ByteBuffer.allocate(1);
        while (answer.hasRemaining()) {
            long nanos = deadline.nanosToWaitFor("the version byte of " + transport);
            try {
                if (offer.hasRemaining()) {
                    stream.write(offer);
                }
                stream.await(offer.hasRemaining(), nanos);
                if (stream.read(answer) < 0) {
                    throw new EOFException("end of stream");
                }
            } catch (IOException e) {
                throw new ConnectionException(
                        ConnectionException.Reason.LOST,
                        transport + " hung up before the handshake (" + e.getMessage()
                                + "). Check the server's log, that its module loads, and that it serves this user."
                                + stream.lastWords(),
                        e);
            }
        }
        return Byte.toUnsignedInt(answer.get(0));
    }
}

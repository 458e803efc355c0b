package org.pkcs11rpc.rpc.link;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/** A stream on which a protocol version has been agreed. */
public record Handshake(ByteStream stream, int version) {
    private static final int HIGHEST_VERSION = 2;

    /**
     * Opens a stream and agrees on the highest version. p11-kit before 0.24 hangs up on any offer but 0. A newer server
     * would accept 0 too, and then misread our mechanisms, so 0 is kept only if the server hangs up on the high offer
     * again while it is known to be up, and twice in a row: a balancer may alternate between a dead server and a live one.
     */
    public static Handshake negotiate(Transport transport, Deadline deadline) throws IOException {
        try {
            return offer(transport, HIGHEST_VERSION, deadline);
        } catch (ConnectionException e) {
            if (e.reason() != ConnectionException.Reason.LOST) {
                throw e;
            }
        }
        Handshake old = offer(transport, 0, deadline);
        try {
            Handshake current = offerHighest(transport, deadline);
            old.stream.close();
            return current;
        } catch (IOException e) {
            if (e instanceof ConnectionException failure && failure.reason() == ConnectionException.Reason.LOST) {
                return old;
            }
            old.stream.close();
            throw e;
        }
    }

    private static Handshake offerHighest(Transport transport, Deadline deadline) throws IOException {
        try {
            return offer(transport, HIGHEST_VERSION, deadline);
        } catch (ConnectionException e) {
            if (e.reason() != ConnectionException.Reason.LOST) {
                throw e;
            }
            return offer(transport, HIGHEST_VERSION, deadline);
        }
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

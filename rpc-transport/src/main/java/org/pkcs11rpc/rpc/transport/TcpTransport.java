package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketException;
import java.net.UnknownHostException;
import org.pkcs11rpc.rpc.error.ConnectionException;

/** Plain TCP. The loopback rule is checked on each resolved address, and not on the host name. */
record TcpTransport(String host, int port, boolean loopbackOnly) implements Transport {
    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        try {
            return connect(
                    Daemons.await("the address of " + host, deadline, () -> InetAddress.getAllByName(host)), deadline);
        } catch (IOException e) {
            throw Transports.cannotConnect(this, e, "Check that a relay to p11-kit server listens there.");
        }
    }

    private ByteStream connect(InetAddress[] addresses, Deadline deadline) throws IOException {
        IOException failure = new UnknownHostException(host);
        for (InetAddress address : addresses) {
            try {
                return ChannelStream.connect(permitted(address), deadline);
            } catch (SocketException e) {
                failure = e;
            }
        }
        throw failure;
    }

    InetSocketAddress permitted(InetAddress address) throws ConnectionException {
        if (loopbackOnly && !address.isLoopbackAddress()) {
            throw new ConnectionException(
                    ConnectionException.Reason.UNREACHABLE,
                    this
                            + " is not a loopback address, so the PIN would cross the network in clear. Use tls://, or set x-allow-cleartext=true.");
        }
        return new InetSocketAddress(address, port);
    }

    @Override
    public String toString() {
        return "tcp://" + host + ":" + port;
    }
}

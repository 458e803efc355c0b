package org.pkcs11rpc.rpc.transport;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/** A Unix socket that leads to a guest's vsock port once "CONNECT port" is answered with a line "OK host-port". */
record HybridVsockTransport(Path socket, long port) implements Transport {
    private static final int MAX_ANSWER_BYTES = 32;

    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        ByteStream stream = null;
        try {
            stream = ChannelStream.connect(UnixDomainSocketAddress.of(socket), deadline);
            stream.write(US_ASCII.encode("CONNECT " + port + "\n"));
            if (!readLine(stream, deadline).matches("OK \\d+\n")) {
                throw new IOException("the hypervisor did not accept the port");
            }
            return stream;
        } catch (IOException e) {
            if (stream != null) {
                stream.close();
            }
            throw Transports.cannotConnect(
                    this, e, "Check that the guest runs, and that p11-kit server listens on that port in it.");
        }
    }

    /** Reads byte by byte, since what follows the line belongs to the guest. */
    private String readLine(ByteStream stream, Deadline deadline) throws IOException {
        StringBuilder line = new StringBuilder();
        ByteBuffer one = ByteBuffer.allocate(1);
        int count = 0;
        while (count >= 0 && line.length() < MAX_ANSWER_BYTES && line.indexOf("\n") < 0) {
            stream.await(false, deadline.nanosToWaitFor(this));
            count = stream.read(one.clear());
            if (count > 0) {
                line.append((char) one.get(0));
            }
        }
        return line.toString();
    }

    @Override
    public String toString() {
        return "vsock:path=" + socket + ";port=" + port;
    }
}

package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;

record UnixTransport(Path socket) implements Transport {
    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        try {
            return ChannelStream.connect(UnixDomainSocketAddress.of(socket), deadline);
        } catch (IOException e) {
            boolean forbidden = Files.exists(socket) && !Files.isWritable(socket);
            String remedy = forbidden
                    ? "Let this user write to the socket: see the --user and --group options of p11-kit server."
                    : "Start p11-kit server on that socket, or correct the address.";
            throw Transports.cannotConnect(this, e, remedy);
        }
    }

    @Override
    public boolean isLocal() {
        return true;
    }

    @Override
    public String toString() {
        return "unix:path=" + socket;
    }
}

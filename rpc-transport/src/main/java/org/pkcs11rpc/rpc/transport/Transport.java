package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import javax.net.ssl.SSLContext;

/** A way to reach a server. Its {@code toString} is the address, for messages. */
public interface Transport {
    ByteStream open(Deadline deadline) throws IOException;

    /** Whether the server is taken to run on this machine, and so to share its processors. */
    default boolean isLocal() {
        return false;
    }

    /** A Unix socket, such as {@code p11-kit server} listens on. */
    static Transport unix(Path socket) {
        return new UnixTransport(socket);
    }

    /**
     * A child process that serves on its standard input and output, such as {@code p11-kit remote}. No shell is used.
     */
    static Transport pipe(List<String> command) {
        return new PipeTransport(List.copyOf(command));
    }

    /**
     * Plain TCP, which shows PINs and data to anyone on the path.
     *
     * @param loopbackOnly whether to refuse a host that is not this machine
     */
    static Transport tcp(String host, int port, boolean loopbackOnly) {
        return new TcpTransport(host, port, loopbackOnly);
    }

    /** TLS 1.2 or 1.3, to a server whose certificate must be valid for {@code serverName}. */
    static Transport tls(String host, int port, String serverName, SSLContext context) {
        return new TlsTransport(host, port, serverName, context);
    }

    /** A guest's vsock port, through the Unix socket that Firecracker and Cloud Hypervisor offer their hosts. */
    static Transport hybridVsock(Path socket, long port) {
        return new HybridVsockTransport(socket, port);
    }
}

package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;

/** TLS with host name verification, to a relay such as stunnel in front of the server. */
record TlsTransport(String host, int port, String serverName, SSLContext context) implements Transport {
    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        Socket plain = new Socket(Proxy.NO_PROXY);
        try {
            return Daemons.await("a TLS connection to " + this, deadline, () -> connect(plain));
        } catch (IOException e) {
            Transports.closeQuietly(plain);
            // A relay that refuses us may just hang up, with no alert.
            String remedy = plain.isConnected()
                    ? "Check that the relay's certificate is valid for " + serverName
                            + " under a trusted CA, and that it accepts ours."
                    : "Check that a TLS relay to p11-kit server listens there.";
            throw Transports.cannotConnect(this, e, remedy);
        }
    }

    private ByteStream connect(Socket plain) throws IOException {
        plain.setTcpNoDelay(true);
        plain.setKeepAlive(true);
        plain.connect(new InetSocketAddress(host, port));
        SSLSocket secure = (SSLSocket) context.getSocketFactory().createSocket(plain, serverName, port, true);
        SSLParameters parameters = secure.getSSLParameters();
        parameters.setProtocols(new String[] {"TLSv1.3", "TLSv1.2"});
        parameters.setEndpointIdentificationAlgorithm("HTTPS");
        secure.setSSLParameters(parameters);
        secure.startHandshake();
        PumpedStream stream = new PumpedStream() {
            /** Closes the plain socket, since closing the TLS layer could block behind a stalled write. */
            @Override
            void release() {
                Transports.closeQuietly(plain);
            }

            /** In TLS 1.3 the server checks our certificate after our side of the handshake has finished. */
            @Override
            public String lastWords() {
                return " If this repeats, check that the relay accepts our certificate and reaches the server.";
            }
        };
        stream.startPumps(secure.getInputStream(), secure.getOutputStream());
        return stream;
    }

    @Override
    public String toString() {
        return "tls://" + host + ":" + port;
    }
}

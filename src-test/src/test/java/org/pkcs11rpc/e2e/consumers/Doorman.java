package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocket;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** The JDK's TLS server, with a software key. It demands a client certificate, and answers HTTP with its subject. */
final class Doorman implements AutoCloseable {
    private final BlockingQueue<SSLSession> admitted = new LinkedBlockingQueue<>();
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final SSLServerSocket listener;

    Doorman() throws IOException, GeneralSecurityException {
        Identity own = StandardToken.identity(KeyType.P384);
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        store.setKeyEntry("own", own.key().privateKey(), new char[0], own.x509Chain());
        KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
        keys.init(store, new char[0]);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), Visitor.trust().getTrustManagers(), null);

        listener = (SSLServerSocket)
                context.getServerSocketFactory().createServerSocket(0, 0, InetAddress.getLoopbackAddress());
        listener.setNeedClientAuth(true);
        threads.execute(this::accept);
    }

    int port() {
        return listener.getLocalPort();
    }

    String url() {
        return "https://localhost:" + port() + "/";
    }

    /** Waits for the next client that completes a handshake, asserts that it holds this key, and gives the protocol. */
    String assertAdmits(KeyType key) throws IOException, InterruptedException {
        SSLSession session = admitted.poll(Visitor.PATIENCE_MILLIS, TimeUnit.MILLISECONDS);
        assertThat(session).as("a completed handshake").isNotNull();
        assertThat(session.getPeerCertificates())
                .containsExactly(StandardToken.identity(key).x509Chain());
        return session.getProtocol();
    }

    @Override
    public void close() throws IOException {
        listener.close();
        threads.shutdown();
    }

    private void accept() {
        try {
            while (true) {
                SSLSocket socket = (SSLSocket) listener.accept();
                threads.execute(() -> answer(socket));
            }
        } catch (IOException | RejectedExecutionException closed) {
            // The test is over.
        }
    }

    private void answer(SSLSocket socket) {
        try (socket) {
            socket.setSoTimeout(Visitor.PATIENCE_MILLIS);
            socket.startHandshake();
            admitted.add(socket.getSession());
            BufferedReader request = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
            if (request.lines().anyMatch(String::isEmpty)) {
                String name = socket.getSession().getPeerPrincipal().getName();
                String reply = "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s";
                socket.getOutputStream()
                        .write(reply.formatted(name.length(), name).getBytes(UTF_8));
            }
        } catch (IOException | UncheckedIOException gone) {
            // A client may leave once it is admitted; one that fails before is missed by assertAdmits.
        }
    }
}

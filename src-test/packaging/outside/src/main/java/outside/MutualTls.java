package outside;

import java.net.InetAddress;
import java.security.KeyStore;
import java.security.Security;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Does mutual TLS with itself, with the key {@code tls} of the token that {@code PKCS11RPC_URI} names. */
public final class MutualTls {
    private MutualTls() {}

    public static void main(String[] arguments) throws Exception {
        Security.addProvider(new Pkcs11RpcProvider());
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        store.load(null, null);
        TokenKey key = (TokenKey) store.getKey("tls", null);

        KeyManagerFactory keys = KeyManagerFactory.getInstance("PKIX");
        keys.init(store, null);
        KeyStore anchors = KeyStore.getInstance("PKCS12");
        anchors.load(null, null);
        anchors.setCertificateEntry("self", store.getCertificate(key.uri().toString()));
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(anchors);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);

        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (var listener = (SSLServerSocket) context.getServerSocketFactory().createServerSocket(0, 1, loopback);
                var client = (SSLSocket) context.getSocketFactory().createSocket(loopback, listener.getLocalPort())) {
            listener.setNeedClientAuth(true);
            new Thread(client::getSession).start();
            try (SSLSocket server = (SSLSocket) listener.accept()) {
                server.startHandshake();
                SSLSession session = server.getSession();
                System.out.println(session.getProtocol() + " with " + session.getPeerPrincipal());
            }
        }
    }
}

package org.pkcs11rpc.demo;

import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Principal;
import java.security.Security;
import java.util.Collections;
import java.util.concurrent.FutureTask;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenLoadParameter;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What {@code ./demo} runs. The fixture plays the operator, and the rest is what any application would do. */
public final class Demo {
    private Demo() {}

    public static void main(String[] arguments) throws Exception {
        try (SoftHsm module = SoftHsm.create()) {
            Pki pki = Pki.create("Demo");
            Token token = module.initToken("demo");
            token.writeIdentity("server", "01", pki.issue("server", KeyType.RSA));
            token.writeIdentity("client", "02", pki.issue("client", KeyType.P256));
            token.writeCertificate("intermediate", "03", pki.intermediate().cert());
            System.out.println("1. Made a throw-away SoftHSM2 token with two keys, in " + module.folder());

            try (Server server = Server.start(Generation.newest(), module);
                    Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
                System.out.println("2. Started " + server + " at " + server.address());
                Security.addProvider(provider);
                Pkcs11Uri uri = Pkcs11Uri.parse(server.uri("demo"));
                list(load(uri));
                handshake(context(uri, "server", pki), context(uri, "client", pki));
                checkMemoryMap();
            }
        }
        System.out.println("Stopped the server and deleted the token.");
    }

    private static KeyStore load(Pkcs11Uri uri) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        store.load(new TokenLoadParameter(uri, new KeyStore.PasswordProtection(SoftHsm.PIN.toCharArray())));
        return store;
    }

    private static void list(KeyStore store) throws GeneralSecurityException {
        System.out.println("3. KeyStore.getInstance(\"PKCS11RPC\") has these keys:");
        for (String alias : Collections.list(store.aliases())) {
            TokenKey key = (TokenKey) store.getKey(alias, null);
            System.out.printf("     %-3s  %s%n", key.getAlgorithm(), key.uri());
        }
    }

    /** A URI with {@code object} narrows the store, and so picks the key that TLS uses. */
    private static SSLContext context(Pkcs11Uri token, String label, Pki pki)
            throws IOException, GeneralSecurityException {
        KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(load(token.withPathAttribute("object", label)), null);
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init(pki.trustStore());
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        return context;
    }

    private static void handshake(SSLContext server, SSLContext client) throws Exception {
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (var listener = (SSLServerSocket) server.getServerSocketFactory().createServerSocket(0, 1, loopback)) {
            listener.setNeedClientAuth(true);
            FutureTask<Principal> seenByServer = new FutureTask<>(() -> {
                try (SSLSocket socket = (SSLSocket) listener.accept()) {
                    socket.startHandshake();
                    return socket.getSession().getPeerPrincipal();
                }
            });
            new Thread(seenByServer).start();
            try (var socket = (SSLSocket) client.getSocketFactory().createSocket(loopback, listener.getLocalPort())) {
                socket.startHandshake();
                SSLSession session = socket.getSession();
                System.out.printf(
                        "4. Completed mutual %s, signed on the token at both ends: the client saw %s, the server saw %s%n",
                        session.getProtocol(), session.getPeerPrincipal(), seenByServer.get());
            }
        }
    }

    private static void checkMemoryMap() throws IOException {
        Path map = Path.of("/proc/self/maps");
        if (Files.isReadable(map)) {
            if (Pattern.compile("lib(p11-kit|softhsm|j2pkcs11)")
                    .matcher(Files.readString(map))
                    .find()) {
                throw new IllegalStateException("A native PKCS#11 library is loaded in this JVM");
            }
            System.out.println("5. This JVM's memory map has no p11-kit, SoftHSM2 or SunPKCS11 library");
        }
    }
}

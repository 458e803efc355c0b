package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.Optional;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.pkcs11rpc.keystore.files.Pem;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/**
 * A {@code tls://} address with its own key and trusted CAs. The JVM's defaults are not used, since they may depend on
 * this provider. The files are read for each connection, so renewing them needs no restart.
 */
record PemTlsTransport(
        String host, int port, String serverName, Path trusted, Optional<Path> certificate, Optional<Path> key)
        implements Transport {
    static PemTlsTransport of(String host, int port, QueryReader query) throws IOException {
        Path trusted = query.file(Setting.TLS_CA)
                .orElseThrow(() -> new IOException(
                        "A tls:// address needs x-tls-ca, a PEM file with the CA that signed the relay's certificate"));
        Optional<Path> certificate = query.file(Setting.TLS_CERT);
        Optional<Path> key = query.file(Setting.TLS_KEY);
        return new PemTlsTransport(
                host,
                port,
                query.text(Setting.TLS_SERVER_NAME).orElse(host),
                trusted,
                certificate.or(() -> key),
                key.or(() -> certificate));
    }

    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(keyManagers(), trustManagers(), null);
            return Transport.tls(host, port, serverName, context).open(deadline);
        } catch (GeneralSecurityException e) {
            throw new IOException("The x-tls- files for " + this + " cannot be used: " + e.getMessage(), e);
        }
    }

    private KeyManager[] keyManagers() throws IOException, GeneralSecurityException {
        if (key.isEmpty()) {
            return new KeyManager[0];
        }
        char[] inMemoryOnly = {'-'};
        KeyStore store = emptyStore();
        Certificate[] chain = Pem.certificates(certificate.orElseThrow()).toArray(Certificate[]::new);
        store.setKeyEntry("client", Pem.privateKey(key.get(), null), inMemoryOnly, chain);
        KeyManagerFactory factory = KeyManagerFactory.getInstance("SunX509");
        factory.init(store, inMemoryOnly);
        return factory.getKeyManagers();
    }

    private TrustManager[] trustManagers() throws IOException, GeneralSecurityException {
        KeyStore store = emptyStore();
        for (X509Certificate authority : Pem.certificates(trusted)) {
            store.setCertificateEntry("ca" + store.size(), authority);
        }
        TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
        factory.init(store);
        return factory.getTrustManagers();
    }

    private static KeyStore emptyStore() throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        return store;
    }

    @Override
    public String toString() {
        return "tls://" + host + ":" + port;
    }
}

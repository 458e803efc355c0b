package org.pkcs11rpc.e2e.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.io.StringReader;
import java.net.InetAddress;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Security;
import java.security.cert.Certificate;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Tomcat;
import org.apache.coyote.http11.Http11NioProtocol;
import org.apache.tomcat.util.digester.Digester;
import org.apache.tomcat.util.net.SSLHostConfig;
import org.apache.tomcat.util.net.SSLHostConfigCertificate;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.cli.Operator.Issued;
import org.pkcs11rpc.examples.TomcatServer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;
import org.xml.sax.InputSource;

/** Tomcat under continuous handshakes, through a whole rotation. */
@Tag(Modules.TAG)
class TomcatRotationTest {
    private static final Logger LOG = Logger.getLogger("org.apache");
    private static final int HANDSHAKES_AFTER_EACH_STEP = 6;

    @AutoClose
    private final Operator operator = new Operator(Modules.selected().get(0));

    @AutoClose
    private final Pkcs11RpcProvider provider = new Pkcs11RpcProvider();

    private final List<Certificate> served = new CopyOnWriteArrayList<>();
    private final List<Exception> failures = new CopyOnWriteArrayList<>();
    private volatile boolean visiting = true;

    @BeforeEach
    void install() {
        LOG.setLevel(Level.SEVERE);
        Security.addProvider(provider);
    }

    @AfterEach
    void uninstall() {
        Security.removeProvider(provider.getName());
    }

    @ParameterizedTest
    @CsvSource({"tls, tls, p256", "'', , rsa2048"})
    void noHandshakeFails(String narrowedTo, String alias, String nextType) throws Exception {
        Issued old = operator.setUp("p256");
        Path descriptor = Scratch.file("tls.p11", operator.uri(narrowedTo) + "&pin-source=" + User.PIN_FILE);
        Connector connector = TomcatServer.connector(TomcatServer.tls(descriptor, alias), 0);
        Http11NioProtocol protocol = (Http11NioProtocol) connector.getProtocolHandler();
        Tomcat tomcat = TomcatServer.start(Scratch.folder(), connector);
        List<Thread> visitors = Stream.of("TLSv1.2", "TLSv1.3")
                .map(version -> new Thread(() -> keepVisiting(connector.getLocalPort(), version)))
                .toList();
        visitors.forEach(Thread::start);
        try {
            assertServes(old);
            Issued next = operator.rotate("--type", nextType);
            protocol.reloadSslHostConfigs();
            assertServes(old);
            operator.importChain(next).orThrow();
            assertServes(old);
            protocol.reloadSslHostConfigs();
            assertServes(next);
            operator.deletePrevious();
            assertServes(next);
        } finally {
            visiting = false;
            for (Thread visitor : visitors) {
                visitor.join();
            }
            tomcat.stop();
            tomcat.destroy();
        }
        assertThat(failures).isEmpty();
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            quoteCharacter = '`',
            value = {"tls|true", "a\"/><b c='&amp; $x schlüssel 🔑|true", "${user.home}|false"})
    void doctorsAliasReachesTomcatAsTextOrNotAtAll(String label, boolean canBeWritten) throws Exception {
        Identity identity = StandardToken.identity(KeyType.P256);
        operator.run("import", "--label", label, "--key", identity.key().pem(), "--chain", identity.chainPem())
                .orThrow();
        String xml =
                (String) JSONObjectUtils.getJSONObject(User.json(operator.run("doctor", "--json")), "configuration")
                        .get("tomcat");

        SSLHostConfigCertificate parsed =
                new SSLHostConfigCertificate(new SSLHostConfig(), SSLHostConfigCertificate.Type.UNDEFINED);
        Digester digester = new Digester();
        digester.push(parsed);
        digester.addSetProperties("Connector/SSLHostConfig/Certificate");
        digester.parse(new InputSource(new StringReader(xml)));
        assertThat(parsed.getCertificateKeyAlias()).isEqualTo(canBeWritten ? label : null);
    }

    /** Lets the handshakes that are under way end, and checks those that follow. */
    private void assertServes(Issued issued) {
        Await.until("the certificate is served", () -> !failures.isEmpty() || served.contains(issued.leaf()));
        int from = served.size();
        Await.until("more handshakes", () -> !failures.isEmpty() || served.size() >= from + HANDSHAKES_AFTER_EACH_STEP);
        assertThat(failures).isEmpty();
        // The other visitor may have begun one handshake before a reload.
        assertThat(served.stream().skip(from).filter(leaf -> !leaf.equals(issued.leaf())))
                .hasSizeLessThanOrEqualTo(1);
    }

    /** Each visit has a new context, so that no session is resumed and each one needs a signature. */
    private void keepVisiting(int port, String version) {
        try {
            TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
            trust.init(StandardToken.pki().trustStore());
            while (visiting) {
                SSLContext context = SSLContext.getInstance("TLS");
                context.init(null, trust.getTrustManagers(), null);
                try (SSLSocket socket =
                        (SSLSocket) context.getSocketFactory().createSocket(InetAddress.getLoopbackAddress(), port)) {
                    socket.setSoTimeout(30_000);
                    socket.setEnabledProtocols(new String[] {version});
                    socket.getOutputStream().write("GET / HTTP/1.0\r\nHost: localhost\r\n\r\n".getBytes(UTF_8));
                    Certificate leaf = socket.getSession().getPeerCertificates()[0];
                    if (!new String(socket.getInputStream().readAllBytes(), UTF_8).startsWith("HTTP/1.1 200")) {
                        throw new IOException("No page was served");
                    }
                    served.add(leaf);
                }
            }
        } catch (IOException | GeneralSecurityException e) {
            failures.add(e);
        }
    }
}

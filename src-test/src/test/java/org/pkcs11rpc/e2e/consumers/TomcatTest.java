package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.security.Security;
import java.util.List;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Bootstrap;
import org.apache.catalina.startup.Tomcat;
import org.apache.coyote.http11.Http11NioProtocol;
import org.apache.tomcat.util.net.SSLHostConfig;
import org.apache.tomcat.util.net.SSLHostConfigCertificate;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.consumers.apps.Relay;
import org.pkcs11rpc.examples.TomcatServer;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Tomcat from its configuration files, as the example program, and embedded. */
class TomcatTest {
    private static final String HELLO = "Hello from Tomcat\n";
    private static final Logger LOG = Logger.getLogger("org.apache");
    private static final String SERVER_XML = """
            <Server port="-1">
              <Service name="Catalina">
                %s
                <Engine name="Catalina" defaultHost="localhost">
                  <Host name="localhost" appBase="webapps"/>
                </Engine>
              </Service>
            </Server>
            """;
    private static final String WEB_XML = """
            <web-app xmlns="https://jakarta.ee/xml/ns/jakartaee" version="6.1" metadata-complete="true">
              <absolute-ordering/>
              <servlet>
                <servlet-name>relay</servlet-name>
                <servlet-class>%s</servlet-class>
                <init-param><param-name>upstream</param-name><param-value>%s</param-value></init-param>
              </servlet>
              <servlet-mapping><servlet-name>relay</servlet-name><url-pattern>/</url-pattern></servlet-mapping>
            </web-app>
            """;

    @AutoClose
    private final Site site = Site.standard().withProviderInstalled();

    @BeforeAll
    static void quieten() {
        LOG.setLevel(Level.SEVERE);
    }

    @Test
    void serverXmlGivesConnectorsTheirKeysAndApplicationsAClientKey() throws Exception {
        try (Doorman upstream = new Doorman()) {
            String connectors = (Manual.snippet("connectors") + site.followDoctor(KeyType.P384, "tomcat"))
                    .replaceAll("port=\"\\d+\"", "port=\"0\" address=\"127.0.0.1\"");
            site.write("conf/server.xml", SERVER_XML.formatted(connectors));
            site.write("webapps/ROOT/WEB-INF/web.xml", WEB_XML.formatted(Relay.class.getName(), upstream.url()));
            // What catalina.sh does, which is in no Maven artifact.
            String catalina = "java $CATALINA_OPTS -cp \"$CLASSPATH:%s:%s\" -Dcatalina.home=\"$PWD\" %s start"
                    .formatted(
                            Jars.path(Jars.ofGroups("org/apache/tomcat")),
                            Jars.of(Relay.class),
                            Bootstrap.class.getName());

            try (Daemon tomcat = site.shell(Manual.snippet("setenv.sh") + Manual.snippet("setenv-client") + catalina)
                    .start()
                    .awaitLog("Server startup in")) {
                List<Integer> ports = Site.ports(tomcat, "Starting ProtocolHandler .*auto-\\d+-(\\d+)");
                assertThat(ports).as(tomcat.log()).hasSize(3);
                Visitor.assertServes(ports.get(0), KeyType.RSA, "CN=ec");
                Visitor.assertServes(ports.get(1), KeyType.P256, "CN=ec");
                Visitor.assertServes(ports.get(2), KeyType.P384, "CN=ec");
                assertThat(tomcat.log()).doesNotContain("SEVERE", SoftHsm.PIN);
            }
        }
    }

    @Test
    void theExampleRuns() throws Exception {
        String java = "java -cp '%s:%s:%s' %s %s ec 0"
                .formatted(
                        Jars.of(TomcatServer.class),
                        Jars.path(Jars.plain()),
                        Jars.path(Jars.ofGroups("org/apache/tomcat")),
                        TomcatServer.class.getName(),
                        Site.WEB);
        try (Daemon example = site.shell(java).start().awaitLog("Serving https://")) {
            Visitor.assertServes(
                    Site.ports(example, "https://localhost:(\\d+)/").get(0), KeyType.P256, HELLO);
        }
    }

    @ParameterizedTest
    @CsvSource({"rsa, RSA", "ec, P256", "ed25519, ED25519"})
    void servesEmbedded(String alias, KeyType key) throws Exception {
        assertServes(TomcatServer.tls(site.path(Site.WEB), alias), key);
    }

    @Test
    void aNarrowedDescriptorNeedsNoAlias() throws Exception {
        Path descriptor = site.write("by-id.p11", Manual.snippet("client.p11").replace("object=ec", "id=%03"));

        assertServes(TomcatServer.tls(descriptor, null), KeyType.P384);
    }

    @Test
    void withNoFileThePasswordIsThePin() throws Exception {
        SSLHostConfig tls = TomcatServer.tls(site.path(Site.WEB), "rsa");
        SSLHostConfigCertificate key = tls.getCertificates().iterator().next();
        key.setCertificateKeystoreFile("NONE");
        key.setCertificateKeystorePassword(SoftHsm.PIN);
        try (Pkcs11RpcProvider configured =
                new Pkcs11RpcProvider().configure(site.tap().uri("web") + "&x-name=tomcat")) {
            Security.addProvider(configured);
            key.setCertificateKeystoreProvider("PKCS11RPC-tomcat");
            assertServes(tls, KeyType.RSA);
        } finally {
            Security.removeProvider("PKCS11RPC-tomcat");
        }
    }

    @Test
    void aReloadServesARenewedCertificate() throws Exception {
        SoftHsm module = StandardToken.copy();
        try (Server server = Server.start(Generation.newest(), module);
                Site own = Site.before(server)) {
            Connector connector = TomcatServer.connector(TomcatServer.tls(own.path(Site.WEB), "ec"), 0);
            Tomcat tomcat = TomcatServer.start(Scratch.folder(), connector);
            try {
                Visitor.assertServes(connector.getLocalPort(), KeyType.P256, HELLO);
                Identity old = StandardToken.identity(KeyType.P256);
                Cert renewed = StandardToken.pki().certify("renewed", old.key().publicPem());
                module.token("web").delete("cert", "ec");
                module.token("web").writeCertificate("ec", "02", renewed);

                ((Http11NioProtocol) connector.getProtocolHandler()).reloadSslHostConfigs();

                assertThat(Visitor.get(connector.getLocalPort(), "TLSv1.3").chain())
                        .startsWith(renewed.x509());
            } finally {
                tomcat.stop();
                tomcat.destroy();
            }
        }
    }

    @Test
    void theDefaultPasswordGivesWayToTheDescriptorsPin() throws Exception {
        try (Server server = Server.start(Generation.newest(), StandardToken.copy());
                Site own = Site.before(server)) {
            SSLHostConfig tls = new SSLHostConfig();
            SSLHostConfigCertificate key = new SSLHostConfigCertificate(tls, SSLHostConfigCertificate.Type.UNDEFINED);
            key.setCertificateKeystoreType("PKCS11RPC");
            key.setCertificateKeystoreFile(own.path(Site.WEB).toString());
            tls.addCertificate(key);
            Connector connector = TomcatServer.connector(tls, 0);

            connector.init();
            assertThat(own.tap().calls("C_Login")).singleElement().matches(login -> login.code() == Ckr.OK);
            connector.destroy();
        }
    }

    private static void assertServes(SSLHostConfig tls, KeyType key) throws Exception {
        Connector connector = TomcatServer.connector(tls, 0);
        Tomcat tomcat = TomcatServer.start(Scratch.folder(), connector);
        try {
            Visitor.assertServes(connector.getLocalPort(), key, HELLO);
        } finally {
            tomcat.stop();
            tomcat.destroy();
        }
    }
}

package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.fixture.TrustModule;

/** A forwarded p11-kit-trust as the JVM's trust store. */
class TrustStoreTest {
    private static final Pki GOOD = StandardToken.pki();
    private static final Pki BAD = Pki.create("Distrusted");

    @AutoClose
    private final Stores stores = new Stores();

    private final TrustModule module = stores.own(TrustModule.create());

    TrustStoreTest() {
        module.anchor(GOOD.root().cert());
        module.anchor(BAD.root().cert());
        module.distrust(BAD.root().cert());
        module.distrust(BAD.intermediate().cert());
    }

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void listsAnchorsAndLeavesOutTheDistrusted(Generation generation) throws Exception {
        Server server = stores.own(Server.startRemote(generation, module));
        KeyStore store = Stores.load(stores.provider("pkcs11:?" + server.query()), "changeit".toCharArray());

        assertThat(Stores.aliases(store)).containsExactly("Test root");
        assertThat(store.getCertificate("Test root"))
                .isEqualTo(GOOD.root().cert().x509());
        assertThat(store.getCertificate("pkcs11:object=Distrusted root")).isNull();
    }

    @Test
    void servesJsseFromPropertiesAlone() {
        Server server = stores.own(Server.startRemote(Generation.newest(), module));
        Path security = Scratch.file("java.security", "security.provider.1=SUN\nsecurity.provider.7=PKCS11RPC\n");

        String issuers = Tools.java(
                        PrintIssuers.class,
                        "-Djava.security.properties=" + security,
                        "-Djavax.net.ssl.trustStoreType=PKCS11RPC",
                        "-Djavax.net.ssl.trustStore=NONE",
                        "-Dpkcs11rpc.uri=pkcs11:?" + server.query())
                .run()
                .orThrow();

        assertThat(issuers.lines()).containsExactly("CN=Test root");
    }

    /** Prints whom the JVM trusts by default. */
    public static final class PrintIssuers {
        private PrintIssuers() {}

        public static void main(String[] arguments) throws GeneralSecurityException {
            TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            factory.init((KeyStore) null);
            for (X509Certificate issuer : ((X509TrustManager) factory.getTrustManagers()[0]).getAcceptedIssuers()) {
                System.out.println(issuer.getSubjectX500Principal());
            }
        }
    }
}

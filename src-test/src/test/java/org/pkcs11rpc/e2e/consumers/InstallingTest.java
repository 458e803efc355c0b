package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.security.Security;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.consumers.apps.Bystander;
import org.pkcs11rpc.e2e.consumers.apps.Fetch;
import org.pkcs11rpc.e2e.consumers.apps.ListKeys;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/** The provider gets into another JVM by configuration alone. */
class InstallingTest {
    private static final String PASSWORD = "file-password";

    @AutoClose
    private final Site site = Site.standard();

    @ParameterizedTest
    @CsvSource({
        "entry-with-uri, class-path, classes",
        "entry-with-uri, module-path, module",
        "entry-with-descriptor, class-path, classes",
        "entry-with-descriptor, module-path, module"
    })
    void anEntryTakesItsArgument(String entry, String path, String origin) throws IOException {
        site.write(Site.SECURITY, Manual.snippet(entry));

        assertThat(site.shell(site.launch(path, ListKeys.class, List.of())).output())
                .startsWith("13 PKCS11RPC " + origin + " [")
                .contains("rsa", "ed25519", "aes");
    }

    @Test
    void twoEntriesDifferByName() throws IOException {
        site.write(Site.SECURITY, Manual.snippet("two-entries"));
        String launch = site.launch("class-path", ListKeys.class, List.of());

        assertThat(site.shell(launch + " " + SoftHsm.PIN).output().lines())
                .containsExactly("13 PKCS11RPC-front classes [rsa]", "14 PKCS11RPC-back classes [ec]");
    }

    @ParameterizedTest
    @CsvSource({"4, rsa", "3, ec", "2, p384", "1, p521"})
    void theFirstSourceOfAUriWins(int sources, String shown) throws IOException {
        String argument = sources >= 4 ? " " + site.descriptor(KeyType.RSA).getFileName() : "";
        String system = sources >= 3 ? "-Dpkcs11rpc.uri=" + uri(KeyType.P256) : "";
        String security = sources >= 2 ? "pkcs11rpc.uri=" + uri(KeyType.P384) : "";
        site.write(Site.SECURITY, Manual.snippet("java.security").strip() + argument + "\n" + security);
        Command java = site.shell(site.launch("class-path", ListKeys.class, List.of()) + " " + SoftHsm.PIN)
                .withEnv(Map.of("JDK_JAVA_OPTIONS", system, "PKCS11RPC_URI", uri(KeyType.P521)));

        assertThat(java.output()).isEqualTo("13 PKCS11RPC classes [" + shown + "]\n");
    }

    @Test
    void aWrongArgumentIsExplained() throws IOException {
        site.write(Site.SECURITY, Manual.snippet("entry-with-descriptor").replace("web.p11", "wbe.p11"));
        Output output =
                site.shell(site.launch("class-path", ListKeys.class, List.of())).run();

        assertThat(output.stdout()).isEmpty();
        assertThat(output.stderr()).containsPattern("PKCS11RPC cannot be configured.*wbe.p11");
    }

    /** The plain jars are the harder case: the JVM checks Bouncy Castle's signatures while the provider is loading. */
    @Test
    void anApplicationThatDoesNotUseItNoticesNothing() throws Exception {
        try (Doorman doorman = new Doorman()) {
            Path keys = StandardToken.identity(KeyType.RSA).pkcs12("own", PASSWORD);
            String launch = site.launch("class-path", Bystander.class, List.of()) + " " + keys + " " + PASSWORD + " "
                    + doorman.url();
            site.write(Site.SECURITY, "");
            String without = site.shell(launch).output();
            assertThat(without).contains("page: CN=rsa").doesNotContain("false");

            site.write(Site.SECURITY, Manual.snippet("entry-with-descriptor"));
            assertThat(site.shell(launch).output()).as("last").isEqualTo(without);
            site.write(Site.SECURITY, firstPlace());
            assertThat(site.shell(withPlainJars(launch)).output()).as("first").isEqualTo(without);
        }
        assertThat(site.tap().connectionsOpened()).isZero();
    }

    @ParameterizedTest
    @ValueSource(strings = {"class-path", "module-path"})
    void thePlainJarsWorkInFirstPlace(String path) throws Exception {
        site.write(Site.SECURITY, firstPlace());
        assertThat(site.shell(withPlainJars(site.launch(path, ListKeys.class, List.of())))
                        .output())
                .startsWith("1 PKCS11RPC ");

        try (Doorman doorman = new Doorman()) {
            String fetch = withPlainJars(site.launch(path, Fetch.class, List.of())) + " " + doorman.url();
            assertThat(site.shell(Manual.snippet("jsse-descriptor") + fetch)
                            .output()
                            .lines())
                    .containsExactly("CN=ec", "CN=ec");
        }
    }

    /** The JVM's default TLS context is being made when the provider needs TLS itself, with software keys. */
    @Test
    void inFirstPlaceItReachesItsOwnTokenOverTls() throws Exception {
        Identity relay = StandardToken.identity(KeyType.P384);
        Identity client = StandardToken.identity(KeyType.RSA);
        Path ca = StandardToken.pki().root().cert().pem();
        int port = Tools.freePort();
        String listen = "OPENSSL-LISTEN:%d,bind=127.0.0.1,fork,cert=%s,key=%s,cafile=%s"
                .formatted(port, relay.chainPem(), relay.key().pem(), ca);
        String remote = "tls://127.0.0.1:%d&x-tls-ca=%s&x-tls-cert=%s&x-tls-key=%s"
                .formatted(port, ca, client.chainPem(), client.key().pem());
        site.write(Site.SECURITY, firstPlace());
        site.write(Site.CLIENT, Manual.snippet("client.p11").replace("unix:path=/run/p11-kit/hsm", remote));

        try (Daemon socat = Tools.socat("-d", "-d", listen, "UNIX:" + site.tap().socket())
                        .start();
                Doorman doorman = new Doorman()) {
            socat.awaitLog("listening on");
            String fetch = site.launch("class-path", Fetch.class, List.of()) + " " + doorman.url();
            assertThat(site.shell(Manual.snippet("jsse-descriptor") + fetch).output())
                    .startsWith("CN=ec");
        }
    }

    private static String withPlainJars(String launch) {
        return launch.replace(Site.JAR, "'" + Jars.path(Jars.plain()) + "'");
    }

    private String uri(KeyType key) {
        return "pkcs11:token=web;object=" + key.label() + "?" + site.tap().query();
    }

    private static String firstPlace() {
        StringBuilder entries =
                new StringBuilder(Manual.snippet("entry-with-descriptor").replace(".13=", ".1="));
        for (int place = 1; Security.getProperty("security.provider." + place) != null; place++) {
            entries.append("security.provider.%d=%s\n"
                    .formatted(place + 1, Security.getProperty("security.provider." + place)));
        }
        return entries.toString();
    }
}

package org.pkcs11rpc.e2e.packaging;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Tools;

/** Types the README's commands into a shell, as a newcomer with an empty home folder. */
class ReadmeIT {
    /** Stops the server that the walk-through started, and no other, if a command fails. */
    private static final String PROLOGUE = """
            unset P11_KIT_SERVER_PID
            trap '[ $? = 0 ] || kill "$P11_KIT_SERVER_PID"' EXIT
            cd "$0"
            """;

    @Test
    void theWalkThroughEndsWithASignatureThatItsCertificateVerifies() throws Exception {
        List<String> install = Page.commands("README.md", "Install");
        // The fixture stands in for the packages, and this build for the reader's.
        assertThat(install).hasSize(3);
        assertThat(install.get(0)).startsWith("sudo apt-get install ");
        assertThat(install.get(1)).startsWith("mvn package ");
        String walk = Page.replace(
                String.join(" || exit\n", Page.commands("README.md", "Serve your first key")),
                "/usr/lib/softhsm/libsofthsm2.so",
                Tools.library(Generation.newest(), "softhsm/libsofthsm2.so"));
        Path home = Scratch.folder();
        Path jdk = Path.of(System.getProperty("java.home"));

        String seen = Command.of("sh", "-c", PROLOGUE + install.get(2) + "\n" + walk, Built.ROOT.toString())
                .withEnv(Map.of(
                        "HOME",
                        home.toString(),
                        "XDG_CACHE_HOME",
                        "/dev/null", // LauncherIT tests the archive, which takes seconds to make.
                        "JAVA_HOME",
                        jdk.toString(),
                        "PATH",
                        jdk.resolve("bin") + ":" + Tools.path(Generation.newest())))
                .output();

        assertThat(seen)
                .contains("private key \"ec\"", "a chain of 2", "server.ssl.key-store-type=PKCS11RPC")
                .doesNotContain(
                        "warning", Files.readString(home.resolve("hsm/pin")).strip());
        Signature verifier = Signature.getInstance("SHA256withECDSA");
        try (InputStream pem = Files.newInputStream(home.resolve("hsm/ec.pem"))) {
            verifier.initVerify(CertificateFactory.getInstance("X.509").generateCertificate(pem));
        }
        verifier.update("Hello".getBytes(UTF_8));
        String lastLine = seen.lines().reduce((earlier, later) -> later).orElseThrow();
        assertThat(verifier.verify(Base64.getDecoder().decode(lastLine))).isTrue();
        Await.until("the server has stopped", () -> Files.notExists(home.resolve("hsm/socket")));
    }

    @Test
    void theExampleIsTheReadmesProgram() throws Exception {
        String lines = Files.readString(Built.ROOT.resolve("README.md")).split("```(java)?", -1)[1];
        assertThat(Files.readString(Built.ROOT.resolve("examples/Sign.java")).replaceAll("(?m)^ +", ""))
                .contains(lines);
    }
}

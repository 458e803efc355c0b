package org.pkcs11rpc.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/** The command as a process of its own. Its behaviour is tested in {@code e2e.cli}. */
class CliJarIT {
    private static final Command CLI = Built.java("-jar", Built.CLI.toString());

    @Test
    void hasItsVersionAndCredits() throws Exception {
        assertThat(CLI.with("--version").output()).isEqualTo("pkcs11rpc " + Built.VERSION + "\n");
        assertThat(Built.files(Built.CLI))
                .contains("META-INF/NOTICE", "META-INF/LICENSE-BouncyCastle.md", "META-INF/LICENSE-picocli.txt");
    }

    @Test
    void takesTheUriFromTheEnvironmentAndThePinFromAPipe() {
        Server server = StandardToken.server(Generation.newest());
        Command cli = CLI.withEnv(
                        Map.of("PKCS11RPC_URI", "pkcs11:token=web", "P11_KIT_SERVER_ADDRESS", server.address()))
                .withInput(SoftHsm.PIN);
        Output doctor = cli.with("doctor", "--pin-source", "/dev/stdin").run();
        assertThat(doctor.orThrow()).contains("?" + server.query() + "&pin-source=/etc/pkcs11rpc/pin");
        assertThat(doctor.stderr()).isEmpty();

        Path request = Scratch.file(
                "csr",
                cli.with("csr", "--label", "rsa", "--pin-source", "/dev/stdin").output());
        assertThat(Tools.openssl("req", "-in", request.toString(), "-verify", "-noout")
                        .run()
                        .text())
                .contains("verify OK");

        Output wrong = cli.withInput("wrong")
                .with("list", "--pin-source", "/dev/stdin")
                .run();
        assertThat(wrong.exitCode()).isEqualTo(4);
        assertThat(wrong.stderr()).hasLineCount(1).contains("rejected the PIN");
    }

    @Test
    void asksForThePinOnATerminalWithoutShowingIt() {
        String uri = StandardToken.server(Generation.newest()).uri("web");
        Path program = Scratch.file("list.sh", "exec " + CLI.with("list", uri).shellLine());
        Path typist = Scratch.file("typist.sh", """
                while IFS= read -r -d : seen; do
                  printf '%%s:' "$seen" >&2
                  if [[ $seen = token=web ]] && [ -z "$typed" ]; then typed=1; echo %s; fi
                done
                """.formatted(SoftHsm.PIN));
        String screen = Tools.socat("EXEC:bash " + typist, "EXEC:bash " + program + ",pty,setsid,ctty,stderr")
                .run()
                .text();
        assertThat(screen).contains("Enter the PIN for", "private key \"rsa\"").doesNotContain(SoftHsm.PIN);
    }
}

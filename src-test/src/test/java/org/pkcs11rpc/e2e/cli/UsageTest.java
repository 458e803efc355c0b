package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.json;
import static org.pkcs11rpc.e2e.cli.User.script;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;

/** What needs no server. */
class UsageTest {
    private static final String NOWHERE = "pkcs11:token=web?x-remote=unix:path=" + Scratch.path("absent");

    @Test
    void helpHasTheExitCodes() {
        assertThat(script("--help").orThrow()).contains("Exit codes:", "4   A PIN is missing", "doctor");
    }

    @ParameterizedTest
    @ValueSource(strings = {"list", "doctor", "init-token", "change-pin", "generate", "import", "csr", "sign"})
    void eachCommandHasHelp(String command) {
        assertThat(script(command, "--help").orThrow()).contains("pkcs11rpc " + command, "--json", "--pin-source");
    }

    @Test
    void bashCompletesCommandsAndOptions() {
        Path completion = Scratch.file("completion", script("completion").orThrow());
        String press = """
                source "$1"; shift
                COMP_WORDS=(pkcs11rpc "$@") COMP_CWORD=$# COMP_LINE="pkcs11rpc $*"
                _complete_pkcs11rpc 2>/dev/null; echo "${COMPREPLY[*]}"
                """;
        Command bash = Command.of("bash", "-c", press, "bash", completion.toString());
        assertThat(bash.with("doc").output()).isEqualTo("doctor\n");
        assertThat(bash.with("import", "--pk").output()).isEqualTo("--pkcs12\n");
    }

    @Test
    void mistakesAreNamed() {
        assertFails(script(), 2, "Missing required subcommand");
        assertFails(script("docter"), 2, "no such command", "doctor?");
        assertFails(script("list", "--jsno"), 2, "no option --jsno", "--json?");
        assertFails(script("generate", NOWHERE, "--type", "dsa"), 2, "P256");
        assertFails(script("generate", NOWHERE), 2, "needs a label");
        assertFails(script("import", NOWHERE), 2, "nothing to import");
        assertFails(script("csr", NOWHERE, "--subject", "/CN=web"), 2, "CN=example.org");
        assertFails(script("csr", NOWHERE, "--dns", "https://example.org"), 2, "no host name");
        assertFails(script("csr", NOWHERE, "--ip", "example.org"), 2, "--dns");
        assertFails(script("sign", NOWHERE, "--in", Scratch.path("absent")), 2, "does not exist");
        assertFails(script("sign", NOWHERE, "--in", "-", "--pin-source", "/dev/stdin"), 2, "both the PIN and");
        assertFails(script("init-token", NOWHERE.replace("token=web", "")), 2, "token=web");
        assertFails(script("list", "pkcs11:token=%zz"), 2, "Malformed");
        assertFails(script("list", Scratch.path("absent.p11")), 2, "does not exist");
        assertFails(script("list", NOWHERE + "&x-timeuot=1s"), 3, "Did you mean x-timeout?");
        assertFails(script("generate", NOWHERE, "--label", "caf" + (char) 0xFFFD), 2, "locale");
    }

    @Test
    void aPinAmongTheArgumentsIsNeverRepeated() {
        assertFails(script("list", NOWHERE, "--pin", SoftHsm.PIN), 2, "never an argument");
        assertFails(script("list", "--so-pin=" + SoftHsm.PIN), 2, "never an argument");
        assertFails(script("list", "-p" + SoftHsm.PIN), 2, "never an argument");
        assertFails(script("list", NOWHERE, SoftHsm.PIN), 2, "too many");
        assertFails(script(NOWHERE + "&pin-value=" + SoftHsm.PIN), 2, "no such command");
        assertFails(script("generate", "--type", NOWHERE + "&pin-value=" + SoftHsm.PIN), 2, "--type");
        assertFails(script("list", NOWHERE + "&pin-value=" + SoftHsm.PIN), 3, "Other users can see");
    }

    @Test
    void failuresAreJsonToo() throws Exception {
        assertThat(json(script("list", NOWHERE, "--json")))
                .containsEntry("exit", 3L)
                .containsKey("error");
        assertThat(json(script("list", "--json", "--what"))).containsEntry("exit", 2L);
    }
}

package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.script;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import java.io.InputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.cli.Main;
import org.pkcs11rpc.cli.terminal.Screen;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;

/** What the command prints for people. {@code LauncherIT} tries it on a real pseudo-terminal. */
class ScreenTest {
    private static final Screen BOTH = new Screen(true, true);

    @AutoClose
    private final Rig rig = new Rig();

    private final String uri = StandardToken.server(Generation.newest()).uri("web");

    @Test
    void theTableHasOneRowForEachAliasOfTheKeyStore() throws Exception {
        String screen = list(uri);
        LocalDate end = LocalDate.ofInstant(
                StandardToken.identity(KeyType.RSA).cert().x509().getNotAfter().toInstant(), ZoneOffset.UTC);

        assertThat(aliases(screen)).isEqualTo(aliasesOfStore(uri)).hasSize(10);
        assertThat(screen)
                .containsPattern("private key \"rsa\" +RSA 2048 +CN=rsa +" + end + ", in \\d+ days\n")
                .containsPattern("secret key \"aes\" +AES 256\n")
                .contains("28 objects", "--objects")
                .doesNotContain("type=private");
        int subjects = screen.lines().toList().get(3).indexOf("SUBJECT");
        assertThat(screen.lines().filter(line -> line.contains("CN=")))
                .hasSize(8)
                .allMatch(line -> line.indexOf("CN=") == subjects);
    }

    @Test
    void objectsAndJsonAreTheSameAsForAScript() {
        assertThat(list(uri, "--objects")).isEqualTo(withPin("list", uri).orThrow());
        assertThat(withPin("list", uri, "--objects").orThrow()).contains("object=rsa;type=private?");
        assertThat(list(uri, "--json")).isEqualTo(withPin("list", uri, "--json").orThrow());
    }

    @Test
    void aUriNarrowsTheTable() {
        assertThat(aliases(list(uri.replace("?", ";object=ec?")))).containsExactly("ec");
        assertThat(list(uri.replace("?", ";object=absent?")))
                .endsWith("  0 objects.\n")
                .doesNotContain("ALIAS");
    }

    @Test
    void withoutALoginCertificatesStandInForTheKeys() {
        assertThat(list(uri, "--no-login"))
                .containsPattern("certificate \"rsa\" +RSA +CN=rsa +\\d{4}-")
                .contains("Private objects are hidden")
                .doesNotContain("private key");
    }

    @Test
    void oddEntriesKeepTheirAliasesAndStayOnOneLine() throws Exception {
        SoftHsm module = rig.own(SoftHsm.create());
        Token token = module.initToken("web");
        Identity inAFile = StandardToken.identity(KeyType.RSA);
        token.writePrivateKey("file", "01", inAFile.key());
        token.writePrivateKey("twin", "02", StandardToken.identity(KeyType.P256).key());
        token.writePrivateKey("twin", "03", StandardToken.identity(KeyType.P384).key());
        token.writeAesKey("a\033[2J\nb", "04", StandardToken.aesKey());
        token.writeTrustedCertificate("ca", "05", StandardToken.pki().root().cert());
        String odd = rig.serve(module).uri("web") + "&x-chain=" + inAFile.chainPem();

        String screen = list(odd);

        assertThat(aliases(screen))
                .hasSize(5)
                .isEqualTo(aliasesOfStore(odd).stream()
                        .map(alias -> alias.replace("\033", "\\u{1B}").replace("\n", "\\u{A}"))
                        .toList());
        assertThat(screen)
                .containsPattern("private key \"file\" +RSA 2048 +CN=rsa ")
                .containsPattern("private key \"pkcs11:.*id=%03.*no certificate\n")
                .containsPattern("certificate \"ca\" .*CN=Test root");
    }

    @Test
    void aFaultHasItsReasonOnce() {
        String wrong = uri.replace("token=web", "token=wbe");
        Output seen = on(BOTH, "doctor", wrong);
        assertThat(seen.exitCode()).isEqualTo(5);
        assertThat(seen.stdout()).containsPattern("\nFAULT +token +No token matches .* It offers: pkcs11:token=web");
        assertThat(seen.stderr()).isEmpty();

        Output logged = on(new Screen(true, false), "doctor", wrong);
        assertThat(logged.stdout()).containsPattern("\nFAULT +token +No token matches");
        assertThat(logged.stderr()).contains("No token matches");
        assertThat(on(BOTH, "doctor", wrong, "--json").stderr()).contains("No token matches");
        assertThat(on(BOTH, "doctor", Scratch.path("absent").toString()).stderr())
                .contains("does not exist");
    }

    @Test
    void noArgumentsPrintsTheHelp() {
        Output output = script();
        assertThat(output.stdout()).isEqualTo(script("--help").orThrow());
        assertThat(output.exitCode()).isEqualTo(2);
    }

    private List<String> aliasesOfStore(String storeUri) throws Exception {
        return Collections.list(Rig.load(rig.provider(storeUri), SoftHsm.PIN).aliases());
    }

    private static List<String> aliases(String screen) {
        return screen.lines()
                .filter(line -> line.matches("  (private key|secret key|certificate) \".*"))
                .map(line -> line.split("\"", -1)[1])
                .toList();
    }

    private static String list(String uri, String option) {
        return on(BOTH, "list", uri, "--pin-source", User.PIN_FILE, option).orThrow();
    }

    private static String list(String uri) {
        return on(BOTH, "list", uri, "--pin-source", User.PIN_FILE).orThrow();
    }

    private static Output on(Screen screen, String... arguments) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        var terminal = new Terminal(
                InputStream.nullInputStream(), new PrintWriter(out), new PrintWriter(err), Optional.empty(), screen);
        int code = Main.run(terminal, arguments);
        return new Output(String.join(" ", arguments), code, out.toString(), err.toString());
    }
}

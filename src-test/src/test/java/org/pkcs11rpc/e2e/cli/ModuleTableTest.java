package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.OpenCryptoki;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.TokenTool;
import org.pkcs11rpc.fixture.Tpm;

/** The table in docs/modules.md is what {@code doctor --full} finds, and the run leaves each token as it was. */
class ModuleTableTest {
    private static final Path PAGE = Path.of("..", "docs", "modules.md");

    @AutoClose
    private final Rig rig = new Rig();

    @Tag(Modules.TAG)
    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Modules#selected")
    void softwareTokens(String module) throws Exception {
        switch (module) {
            case "NSS" -> {
                NssToken nss = rig.own(NssToken.create());
                check(
                        module,
                        addKey(nss),
                        rig.own(Server.startRemote(Generation.newest(), nss)).uri(NssToken.LABEL));
            }
            case Modules.OPENCRYPTOKI -> {
                OpenCryptoki token = rig.own(OpenCryptoki.create());
                check(module, addKey(token), rig.own(Server.start(token)).uri("web"));
            }
            default -> {
                SoftHsm softHsm = rig.own(SoftHsm.create());
                check(
                        "SoftHSM2",
                        addKey(softHsm.initToken("web")),
                        rig.own(Server.start(Generation.newest(), softHsm)).uri("web"));
            }
        }
    }

    @Tag(Tpm.TAG)
    @Test
    void tpm() throws Exception {
        Tpm tpm = rig.own(Tpm.create());
        check("tpm2-pkcs11", addKey(tpm), rig.own(Server.start(tpm)).uri("web"));
    }

    private static TokenTool addKey(TokenTool token) {
        token.pkcs11Tool("--keypairgen", "--key-type", "EC:prime256v1", "--label", "bystander", "--id", "01");
        return token;
    }

    private static void check(String module, TokenTool token, String uri) throws Exception {
        List<String> before = objects(token);
        Output output = withPin("doctor", uri, "--full", "--yes", "--json");
        assertThat(output.stdout()).as(output.toString()).contains("\"leftovers\":[]");

        List<String> found = new ArrayList<>();
        for (Map<String, Object> row : JSONObjectUtils.getJSONObjectArray(User.json(output), "operations")) {
            found.add("| " + row.get("operation") + " | " + row.get("result") + " |");
        }
        assertThat(column(module))
                .withFailMessage(
                        "The column %s of %s should read:%n%s%n%nThe report was: %s",
                        module, PAGE, String.join("\n", found), output.stdout())
                .isEqualTo(found);
        assertThat(objects(token)).isEqualTo(before).anyMatch(line -> line.contains("bystander"));
    }

    /** Sorted, since a module may list its objects in any order. */
    private static List<String> objects(TokenTool token) {
        return token.pkcs11Tool("--list-objects").lines().sorted().toList();
    }

    private static List<String> column(String module) throws IOException {
        List<List<String>> table = Files.readAllLines(PAGE).stream()
                .dropWhile(line -> !line.startsWith("| operation |"))
                .takeWhile(line -> line.startsWith("|"))
                .map(line -> Stream.of(line.split("\\|", -1)).map(String::strip).toList())
                .toList();
        int column = table.get(0).indexOf(module);
        return table.stream()
                .skip(2)
                .map(cells -> "| " + cells.get(1) + " | " + cells.get(column) + " |")
                .toList();
    }
}

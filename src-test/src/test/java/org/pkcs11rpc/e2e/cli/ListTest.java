package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cli.User.assertFails;
import static org.pkcs11rpc.e2e.cli.User.json;
import static org.pkcs11rpc.e2e.cli.User.script;
import static org.pkcs11rpc.e2e.cli.User.typing;
import static org.pkcs11rpc.e2e.cli.User.withPin;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.nio.file.Path;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Token;

class ListTest {
    private final String uri = StandardToken.server(Generation.newest()).uri("web");

    @Test
    void showsEveryObjectAndWhenCertificatesEnd() {
        Instant end =
                StandardToken.identity(KeyType.RSA).cert().x509().getNotAfter().toInstant();
        assertThat(typing(SoftHsm.PIN).runs("list", uri).orThrow())
                .contains("Token \"web\"", "28 objects", "private key \"rsa\": RSA 2048", "secret key \"aes\": AES 256")
                .contains("certificate \"rsa\": CN=rsa, expires on " + LocalDate.ofInstant(end, ZoneOffset.UTC))
                .contains("pkcs11:token=web;id=%01;object=rsa;type=private?x-remote=unix:path=");
    }

    @Test
    void withoutAPinItShowsThePublicObjects() {
        assertThat(script("list", uri).orThrow())
                .contains("certificate \"rsa\"", "hidden")
                .doesNotContain("private key");
        assertThat(withPin("list", uri, "--no-login").orThrow()).doesNotContain("private key");
    }

    @Test
    void aUriNarrowsTheListAndItsPinIsLeftOut() {
        Path descriptor = Scratch.file("web.p11", uri.replace("?", ";object=ec?") + "&pin-value=" + SoftHsm.PIN);
        assertThat(script("list", descriptor).text()).contains("3 objects").doesNotContain(SoftHsm.PIN, "\"rsa\"");
        assertFails(script("list", uri.replace("token=web", "token=wbe")), 5, "It offers: pkcs11:token=web");
    }

    @Test
    void oddLabelsAreHarmlessAndTheirUrisWork() throws Exception {
        String label = "a\033[2J\n\"b\\" + Character.toString(0x202E) + "é";
        try (SoftHsm module = SoftHsm.create()) {
            Token token = module.initToken("web");
            List<KeyType> types = List.of(KeyType.P256, KeyType.P384);
            types.forEach(type -> token.writePrivateKey(
                    label, "01", StandardToken.identity(type).key()));
            try (Server server = Server.start(Generation.newest(), module)) {
                assertThat(withPin("list", server.uri("web")).orThrow())
                        .contains("a\\u{1B}[2J\\u{A}\"b\\\\u{202E}é")
                        .doesNotContain("\033");

                Output output = withPin("list", server.uri("web"), "--json");
                assertThat(output.stdout().strip()).matches("[ -~]+");
                Map<String, Object> listed = JSONObjectUtils.getJSONObjectArray(json(output), "tokens")[0];
                List<Object> algorithms = new ArrayList<>();
                for (Map<String, Object> key : JSONObjectUtils.getJSONObjectArray(listed, "objects")) {
                    assertThat(key).containsEntry("label", label);
                    algorithms.add(json(withPin("sign", key.get("uri"), "--in", "-", "--json"))
                            .get("algorithm"));
                }
                assertThat(algorithms).containsExactlyInAnyOrder("SHA256withECDSA", "SHA384withECDSA");
            }
        }
    }
}

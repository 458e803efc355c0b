package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.transport.Transport;

/** Addresses are only read here. None is opened. */
class AddressParserTest {
    private static final String VARIABLE = "P11_KIT_SERVER_ADDRESS";

    @ParameterizedTest
    @ValueSource(
            strings = {
                "unix:path=/run/a%20b+c",
                " \"unix:path=/run/a%20b+c\"\n",
                "P11_KIT_SERVER_ADDRESS=unix:path=/run/a%20b+c",
                "export P11_KIT_SERVER_ADDRESS='unix:path=/run/a b+c'",
                "P11_KIT_SERVER_ADDRESS=unix:path=/run/a%20b+c; export P11_KIT_SERVER_ADDRESS;",
                "P11_KIT_SERVER_ADDRESS=unix:path=/run/a%20b+c; export P11_KIT_SERVER_ADDRESS;\nP11_KIT_SERVER_PID=7; export P11_KIT_SERVER_PID;\n",
                "P11_KIT_SERVER_ADDRESS=unix:path=/run/a%20b+c\nP11_KIT_SERVER_PID=7\n",
                "setenv P11_KIT_SERVER_ADDRESS unix:path=/run/a%20b+c;",
                "setenv P11_KIT_SERVER_ADDRESS unix:path=/run/a%20b+c;\nsetenv P11_KIT_SERVER_PID 7;\n"
            })
    void whatTheServerPrintsCanBePasted(String printed) throws IOException {
        Transport socket = Transport.unix(Path.of("/run/a b+c"));

        assertThat(read("", Map.of(VARIABLE, printed))).containsExactly(socket);
        assertThat(read("?x-remote=" + URLEncoder.encode(printed, UTF_8).replace("+", "%20"), Map.of()))
                .containsExactly(socket);
    }

    @Test
    void eachForm() throws IOException {
        Map<String, Transport> forms = Map.of(
                "|ssh hsm 'p11-kit remote /m.so'", Transport.pipe(List.of("ssh", "hsm", "p11-kit remote /m.so")),
                "tcp://[::1]:9", Transport.tcp("::1", 9, true),
                "vsock:path=/v.sock;port=5", Transport.hybridVsock(Path.of("/v.sock"), 5),
                "P11_KIT_SERVER_ADDRESS=\"vsock:cid=3;port=5\"; export P11_KIT_SERVER_ADDRESS;",
                        Transport.pipe(List.of("socat", "-", "VSOCK-CONNECT:3:5")));

        for (Map.Entry<String, Transport> form : forms.entrySet()) {
            assertThat(read("", Map.of(VARIABLE, form.getKey()))).containsExactly(form.getValue());
        }
    }

    @Test
    void theUriComesFirstThenTheVariableThenTheRuntimeFolder() throws IOException {
        Map<String, String> both = Map.of(VARIABLE, "unix:path=/variable", "XDG_RUNTIME_DIR", "/runtime");

        assertThat(read("?module-path=/m.so&x-remote=unix:path=/uri", both)).hasToString("[unix:path=/uri]");
        assertThat(read("?module-path=/m.so", both)).hasToString("[|p11-kit remote /m.so]");
        assertThat(read("", both)).hasToString("[unix:path=/variable]");
        assertThat(read("", Map.of(VARIABLE, " ", "XDG_RUNTIME_DIR", "/runtime")))
                .hasToString("[unix:path=/runtime/p11-kit/pkcs11]");
        assertThat(read("", Map.of())).isEmpty();
    }

    @Test
    void aWrongVariableIsNamed() {
        assertThatThrownBy(() -> read("", Map.of(VARIABLE, "/run/hsm")))
                .hasMessageStartingWith(VARIABLE + " is \"/run/hsm\"");
    }

    private static List<Transport> read(String query, Map<String, String> environment) throws IOException {
        return new AddressParser(new QueryReader(Pkcs11Uri.parse("pkcs11:" + query))).read(environment::get);
    }
}

package org.pkcs11rpc.e2e.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

class EmptyPinTest {
    @Test
    void theEmptyPinIsSentWithoutAPrompt() {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()))) {
            byte[] pin = SoftHsm.PIN.getBytes(UTF_8);
            tap.on("C_Login", exchange -> {
                Message login = exchange.request();
                Message empty = Message.of("C_Login", "uuay", login.u64(0), login.u64(Long.BYTES), (byte) 1, 0);
                return login.values().equals(empty.values())
                        ? exchange.forward(Message.of(
                                "C_Login", "uuay", login.u64(0), login.u64(Long.BYTES), (byte) 1, pin.length, pin))
                        : Message.error(Ckr.PIN_INCORRECT);
            });
            String uri = tap.uri("web") + "&x-empty-pin=true";

            assertThat(User.script("csr", uri, "--label", "ec", "--subject", "CN=shop")
                            .orThrow())
                    .contains("CERTIFICATE REQUEST");
            assertThat(User.script("list", uri).orThrow()).contains("type=private");
        }
    }
}

package org.pkcs11rpc.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.util.List;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Load;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;

/** {@code tls://} against stunnel. */
class TlsTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap();
    private String uri;

    @BeforeEach
    void startRelay() throws IOException {
        uri = "pkcs11:token=web?x-remote=tls://127.0.0.1:" + Relays.stunnel(rig, tap.socket());
    }

    @Test
    void signsOverMutualTlsAndRecovers() throws Exception {
        KeyStore store = load(Relays.CA, as(Relays.CLIENT) + "&x-tls-server-name=localhost");
        Load load = rig.own(new Load(8, Signer.three(store)));
        load.awaitProgress();

        tap.cutConnections();
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(Rig.count(store, Counter.RETRIES)).isPositive();
    }

    @Test
    void refusesAnotherHostName() {
        assertThatThrownBy(() -> load(Relays.CA, as(Relays.CLIENT) + "&x-tls-server-name=other.invalid"))
                .hasMessageContaining("valid for other.invalid")
                .hasRootCauseInstanceOf(CertificateException.class);
        assertThat(tap.calls()).isEmpty();
    }

    @Test
    void refusesAnotherCaOfTheSameName() {
        assertThatThrownBy(() -> load(Pki.create("Test").root().cert().pem(), as(Relays.CLIENT)))
                .hasMessageContaining("under a trusted CA")
                .hasCauseInstanceOf(SSLHandshakeException.class);
        assertThat(tap.calls()).isEmpty();
    }

    @Test
    void isRefusedWithNoClientCertificateOrAStrangers() {
        for (String client : List.of("", as(Pki.create("Test").issue("stranger", KeyType.P256)))) {
            assertThatThrownBy(() -> load(Relays.CA, client))
                    .isInstanceOf(IOException.class)
                    .hasMessageContaining("accepts our");
        }
        assertThat(tap.calls()).isEmpty();
    }

    private static String as(Identity client) {
        return "&x-tls-cert=" + client.chainPem() + "&x-tls-key=" + client.key().pem();
    }

    private KeyStore load(Path authority, String settings) throws Exception {
        return Rig.load(rig.provider(uri + "&x-tls-ca=" + authority + settings), SoftHsm.PIN);
    }
}

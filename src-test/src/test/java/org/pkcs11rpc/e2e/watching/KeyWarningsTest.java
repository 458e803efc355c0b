package org.pkcs11rpc.e2e.watching;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.time.Duration;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;

/** The log says once what will make handshakes fail. */
class KeyWarningsTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final SoftHsm module = StandardToken.copy();
    private final Server server = rig.serve(module);
    private final Logs logs = rig.own(new Logs());

    @Test
    void aKeyThatVanishesIsLoggedOnceForAllItsJavaObjects() throws Exception {
        KeyStore store = rig.open(server);
        List<Signer> signers = List.of(Signer.of(store, "ec").sign(), Signer.of(store, "ec"));

        module.token(Rig.TOKEN).delete("privkey", "ec");
        for (Signer signer : signers) {
            assertThatThrownBy(signer::sign).hasMessageContaining("no longer on the token");
            assertThatThrownBy(signer::sign).hasMessageContaining("no longer on the token");
        }

        assertThat(logs.shownByDefault())
                .singleElement()
                .asString()
                .startsWith("WARNING org.pkcs11rpc.store A key in use has vanished")
                .contains("object=ec");
    }

    @Test
    void aMissingCertificateIsLoggedOnceAndOnlyByANarrowedStore() throws Exception {
        module.token(Rig.TOKEN).delete("cert", "ec");
        serve(rig.open(server));
        serve(narrowedTo("aes"));
        serve(narrowedTo("rsa"));
        assertThat(logs.shownByDefault()).isEmpty();

        KeyStore store = narrowedTo("ec");
        serve(store);
        serve(Rig.load(store.getProvider(), SoftHsm.PIN));

        assertThat(logs.shownByDefault()).singleElement().asString().contains("object=ec", "has no certificate");
    }

    @ParameterizedTest
    @CsvSource({"60, 30,", "73, 17, ends", "334, 31,", "336, 29, ends", "0, 1,", "91, -1, ended"})
    void aCertificateInItsLastFifthAndLastThirtyDaysIsLoggedOnce(int age, int left, String verb) throws Exception {
        Leaves.renew(rig.open(server), Duration.ofDays(age), Duration.ofDays(left));
        KeyStore store = rig.open(server);
        Signer signer = Signer.of(store, "ec").sign();
        assertThat(logs.shownByDefault()).as("nobody has asked for the chain").isEmpty();

        serve(store);
        signer.sign();
        serve(Rig.load(store.getProvider(), SoftHsm.PIN));

        assertThat(logs.shownByDefault())
                .hasSize(verb == null ? 0 : 1)
                .allSatisfy(
                        line -> assertThat(line).contains("A certificate " + verb + " at", "CN=renewed", "object=ec"));
    }

    @Test
    void anApplicationThatOnlyKeepsSigningIsWarnedWhenTheTimeComes() throws Exception {
        KeyStore store = rig.open(server);
        Signer signer = Signer.of(store, "ec");
        Leaves.renew(store, Duration.ofDays(300), Duration.ofDays(30).plusSeconds(2));
        store.getCertificateChain("ec");

        Await.until("a signature brings the warning", () -> {
            assertThatCode(signer::sign).doesNotThrowAnyException();
            return !logs.shownByDefault().isEmpty();
        });
        signer.sign();

        assertThat(logs.shownByDefault()).singleElement().asString().contains("A certificate ends at");
    }

    private KeyStore narrowedTo(String label) throws Exception {
        return Rig.load(rig.provider("pkcs11:token=web;object=" + label + "?" + server.query()), SoftHsm.PIN);
    }

    private static void serve(KeyStore store) throws Exception {
        KeyManagerFactory.getInstance("SunX509").init(store, null);
    }
}

package org.pkcs11rpc.e2e.recovery;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.security.Provider;
import java.util.concurrent.Future;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Logs, counters and the trace. */
class OperatorTest {
    @AutoClose
    private final Rig rig = new Rig();

    @Test
    void aHealthyApplicationLogsOnlyBelowTheDefaultLevel() throws Exception {
        Logs logs = rig.own(new Logs());
        Tap tap = rig.tap();
        Signer.of(rig.open(tap), "ec").sign();

        assertThat(logs.shownByDefault()).isEmpty();
        assertThat(logs.lines())
                .anyMatch(
                        line -> line.startsWith("FINE org.pkcs11rpc.connection Opened") && line.contains(tap.address()))
                .anyMatch(line -> line.startsWith("FINE org.pkcs11rpc.login Logged in to pkcs11:token=web"));
    }

    @Test
    void anOutageIsLoggedOnceAndSoIsItsEnd() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        KeyStore store = rig.open(server);
        Signer signer = Signer.of(store, "ec").sign();
        Logs logs = rig.own(new Logs());

        server.kill();
        Future<Signer> waiting = Rig.inBackground(signer::sign);
        Await.until("several attempts have failed", () -> Rig.count(store, Counter.FAILED_CONNECTS) >= 3);
        server.restart();
        waiting.get();

        assertThat(logs.shownByDefault())
                .satisfiesExactly(
                        line -> assertThat(line).startsWith("WARNING org.pkcs11rpc.connection Dropped"),
                        line -> assertThat(line).startsWith("WARNING org.pkcs11rpc.connection Cannot reach"),
                        line -> assertThat(line).startsWith("INFO org.pkcs11rpc.connection Back again"));
    }

    @Test
    void countersAreASnapshotOfWhatHappened() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap);
        assertThat(provider.counters().asMap().values()).containsOnly(0L);
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();
        Counters before = provider.counters();

        tap.cutConnections();
        signer.sign();
        tap.on("C_SignInit", Interceptor.fail(Ckr.GENERAL_ERROR));
        assertThatThrownBy(signer::sign).hasMessageContaining("CKR_GENERAL_ERROR");
        provider.close();

        assertThat(before.get(Counter.OPEN_CONNECTIONS)).isEqualTo(1);
        assertThat(provider.counters().asMap())
                .containsEntry(Counter.OPEN_CONNECTIONS, 0L)
                .containsEntry(Counter.CONNECTS, 2L)
                .containsEntry(Counter.LOGINS, 2L)
                .containsEntry(Counter.RETRIES, 1L)
                .containsEntry(Counter.OPERATIONS, before.get(Counter.OPERATIONS) + 2)
                .containsEntry(Counter.FAILED_OPERATIONS, 1L);
    }

    @Test
    void theTraceHasNamesCodesAndTimesAndNothingElse() throws Exception {
        Logs logs = rig.own(new Logs());
        Tap tap = rig.tap();
        Provider provider = rig.open(tap).getProvider();
        Mac mac = Mac.getInstance("HmacSHA256", provider);
        mac.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        mac.doFinal("plaintext".getBytes(UTF_8));

        assertThat(logs.lines().stream()
                        .filter(line -> line.contains("org.pkcs11rpc.trace") && line.contains(tap.address())))
                .allMatch(line ->
                        line.matches("FINER org.pkcs11rpc.trace connection \\d+ to \\S+ C_\\w+ CKR_\\w+ \\d+ us"))
                .anyMatch(line -> line.contains("C_Login CKR_OK"))
                .anyMatch(line -> line.contains("C_CreateObject CKR_OK"))
                .anyMatch(line -> line.contains("C_Sign CKR_OK"));
    }
}

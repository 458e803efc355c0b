package org.pkcs11rpc.e2e.pin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Provider;
import java.security.UnrecoverableKeyException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Load;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.PinLock;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What a wrong PIN costs, on a token that locks after three. */
class WrongPinTest {
    private static final String WRONG = "wrong-pin-9917";
    private static final String CHANGED = "changed-pin-5530";

    @AutoClose
    private final Rig rig = new Rig();

    private final SoftHsm module = StandardToken.copy();
    private final Tap tap = rig.tap(rig.serve(module));
    private final PinLock lock = PinLock.on(tap);
    private final Pkcs11RpcProvider provider = rig.provider(tap);

    @Test
    void failsTheLoadAndCostsOneTry() throws Exception {
        assertRejected(WRONG);

        assertThat(tap.calls("C_Login")).hasSize(1);
        assertThat(provider.counters().get(Counter.FAILED_LOGINS)).isEqualTo(1);
        Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();
    }

    @Test
    void failsWhileAnotherStoreIsLoggedInAndDoesNotHarmIt() throws Exception {
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();

        assertRejected(WRONG);

        signer.sign();
        assertThat(tap.calls("C_Login")).hasSize(2);
        tap.cutConnections();
        signer.sign();
        assertThat(lock.failedLogins()).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aPinChangedElsewhereCostsOneTryInAllAndOneLoginRevivesTheKeys(boolean byLoad) throws Exception {
        List<Signer> signers = Signer.three(Rig.load(provider, SoftHsm.PIN));
        Load load = rig.own(new Load(16, signers));
        Await.until("the pool is full", () -> provider.counters().get(Counter.LOGINS) == 4);

        module.token(Rig.TOKEN).changePin(CHANGED);
        for (int round = 1; round <= 3; round++) {
            tap.cutConnections();
            int goal = load.failures() + 48;
            Await.until("calls fail", () -> load.failures() > goal);
        }
        assertThat(lock.failedLogins()).isEqualTo(1);

        if (byLoad) {
            Rig.load(provider, CHANGED);
        } else {
            provider.login(null, Handlers.giving(CHANGED));
        }
        load.awaitProgress();
        assertThat(load.stop()).allSatisfy(failure -> assertThat(failure).hasMessageContaining("rejected the PIN"));
        tap.cutConnections();
        for (Signer signer : signers) {
            signer.sign();
        }
        assertThat(lock.failedLogins()).isEqualTo(1);
    }

    @Test
    void connectionsThatAreLoggedInGoOnAfterAChange() throws Exception {
        List<Signer> signers = Signer.three(Rig.load(provider, SoftHsm.PIN));
        module.token(Rig.TOKEN).changePin(CHANGED);

        Load load = rig.own(new Load(16, signers));
        Await.until("a further connection has tried the old PIN", () -> lock.failedLogins() > 0);
        load.awaitProgress();
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(lock.failedLogins()).isEqualTo(1);
    }

    @Test
    void noPinIsSentUnaskedOnTheFinalTry() throws Exception {
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();
        lock.spendTry();
        lock.spendTry();
        tap.cutConnections();
        tap.reset();

        assertThatThrownBy(signer::sign).hasMessageContaining("One more wrong PIN locks");
        assertThat(tap.calls("C_Login")).isEmpty();

        Rig.load(provider, SoftHsm.PIN);
        signer.sign();
    }

    @Test
    void aRejectionWhoseAnswerWasLostIsNotRepeated() throws Exception {
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();
        module.token(Rig.TOKEN).changePin(CHANGED);
        tap.on("C_Login", Interceptor.cutAfter());
        tap.cutConnections();

        assertThatThrownBy(signer::sign).hasMessageContaining("got no answer");
        assertThat(lock.failedLogins()).isEqualTo(1);
    }

    @Test
    void aWrongPinInTheUriIsSentOnceForAllEngines() throws Exception {
        Provider misconfigured = rig.provider(tap, "pin-value=" + WRONG);
        Callable<Throwable> use = () -> catchThrowable(
                () -> KeyPairGenerator.getInstance("EC", misconfigured).generateKeyPair());

        for (Future<Throwable> each :
                Stream.generate(() -> Rig.inBackground(use)).limit(4).toList()) {
            assertThat(each.get()).hasMessageContaining("rejected");
        }

        assertThat(lock.failedLogins()).isEqualTo(1);
    }

    @Test
    void aLockedPinIsNamed() {
        for (int tries = 0; tries < 3; tries++) {
            lock.spendTry();
        }
        assertThatThrownBy(() -> Rig.load(provider, SoftHsm.PIN)).hasMessageContaining("It is locked");
    }

    @Test
    void noPinIsInAMessageALogLineOrAString() throws Exception {
        Logs logs = rig.own(new Logs());
        Pkcs11RpcProvider withPin = rig.provider(tap, "pin-value=" + SoftHsm.PIN, "x-timeuot=1s");
        KeyStore store = Rig.load(withPin, null);
        Signer signer = Signer.of(store, "ec").sign();
        StringWriter seen = new StringWriter();
        PrintWriter out = new PrintWriter(seen);

        catchThrowable(() -> Rig.load(withPin, WRONG)).printStackTrace(out);
        catchThrowable(() -> withPin.login(null, Handlers.giving(WRONG))).printStackTrace(out);
        for (String mistake : List.of("&x-timeout=soon&", "&x-timeout=1s;", ";", "?", "&x-remote=nowhere&")) {
            String uri = tap.uri(Rig.TOKEN) + mistake + "pin-value=" + SoftHsm.PIN;
            catchThrowable(() -> Rig.load(rig.provider(uri), null)).printStackTrace(out);
        }
        catchThrowable(() -> Rig.load(rig.provider(tap.uri("absent") + "&pin-value=" + WRONG), null))
                .printStackTrace(out);
        ByteArrayOutputStream descriptor = new ByteArrayOutputStream();
        store.store(descriptor, null);
        out.println(List.of(
                withPin,
                withPin.getInfo(),
                withPin.entrySet(),
                withPin.counters(),
                signer,
                descriptor.toString(UTF_8),
                logs.lines()));

        assertThat(seen.toString()).contains("CKR_PIN_INCORRECT").doesNotContain(SoftHsm.PIN, WRONG);
    }

    private void assertRejected(String pin) {
        assertThatThrownBy(() -> Rig.load(provider, pin))
                .isInstanceOf(IOException.class)
                .hasCauseInstanceOf(UnrecoverableKeyException.class)
                .hasMessageContaining("CKR_PIN_INCORRECT");
        assertThat(lock.failedLogins()).isEqualTo(1);
    }
}

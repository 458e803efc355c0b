package org.pkcs11rpc.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.UncheckedIOException;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Provider;
import java.util.Collections;
import java.util.List;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.ByteMeter;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.keystore.TokenKeySpec;

/** Connections, sessions and logins that end behind the provider's back. */
class LossTest {
    private static final byte[] LONG_MESSAGE = new byte[(1 << 20) + 1];

    @AutoClose
    private final Rig rig = new Rig();

    @ParameterizedTest
    @ValueSource(strings = {"connection", "session", "login"})
    void theNextSignatureSucceedsAfterOneNewLogin(String lost) throws Exception {
        Tap tap = rig.tap();
        List<Signer> signers = Signer.three(rig.open(tap));
        signers.get(0).sign();
        tap.reset();

        drop(lost, tap);
        for (Signer signer : signers) {
            signer.sign();
        }

        assertThat(tap.calls("C_Login")).hasSize(1);
        Await.until("the old connection has ended", () -> tap.openConnections().size() == 1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"connection", "session", "login"})
    void noCallFailsUnderLoad(String lost) throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap, "x-connections=2");
        Load load = rig.own(new Load(16, Signer.three(store)));
        for (int round = 0; round < 2; round++) {
            long logins = 2L * (round + 1);
            Await.until("both connections are logged in", () -> Rig.count(store, Counter.LOGINS) >= logins);
            load.awaitProgress();
            drop(lost, tap);
        }
        load.awaitProgress();
        assertThat(load.stop()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(
            longs = {
                Ckr.DEVICE_REMOVED,
                Ckr.TOKEN_NOT_PRESENT,
                Ckr.DEVICE_ERROR,
                Ckr.OPERATION_ACTIVE,
                Ckr.KEY_HANDLE_INVALID
            })
    void aPassingErrorOfTheModuleIsSurvived(long code) throws Exception {
        Tap tap = rig.tap();
        Signer signer = Signer.of(rig.open(tap), "ec").sign();
        tap.reset();
        tap.on("C_SignInit", Interceptor.fail(code).once());

        signer.sign();

        assertThat(tap.calls("C_SignInit").get(0).code()).isEqualTo(code);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aCutAtEveryByteOfASignExchangeIsSurvived(boolean inRequest) throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap);
        Signer signer = Signer.of(store, "ec").sign();
        ByteMeter bytes = inRequest ? tap.requestBytes() : tap.replyBytes();
        tap.reset();
        signer.sign();
        long length = bytes.count();

        for (long offset = 0; offset < length; offset++) {
            tap.reset();
            bytes.cutAfter(offset);
            signer.sign();
        }

        assertThat(length).isGreaterThan(100);
        assertThat(Rig.count(store, Counter.RETRIES)).isEqualTo(length);
        assertThat(Rig.count(store, Counter.OPEN_CONNECTIONS)).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "C_Initialize",
                "C_GetTokenInfo",
                "C_OpenSession",
                "C_Login",
                "C_FindObjects",
                "C_GetAttributeValue"
            })
    void aSecondCutDuringRecoveryIsSurvived(String call) throws Exception {
        Tap tap = rig.tap();
        Signer signer = Signer.of(rig.open(tap), "ec").sign();
        tap.on(call, Interceptor.cutAfter().once());
        tap.cutConnections();

        signer.sign();

        assertThat(tap.connectionsOpened()).isEqualTo(3);
    }

    /** A key that cannot be seen for want of a login must not be taken for one that is gone. */
    @ParameterizedTest
    @ValueSource(strings = {"C_Logout", "C_CloseSession"})
    void aLossAtEveryStepOfFindingAKeyAgainIsSurvived(String loss) throws Exception {
        Tap tap = rig.tap();
        Signer signer = Signer.of(rig.open(tap), "ec").sign();
        tap.cutConnections();
        tap.reset();
        signer.sign();
        int firstStep = tap.callNames().indexOf("C_Login") + 2;
        int lastStep = tap.calls().size();
        assertThat(lastStep).isGreaterThan(firstStep);

        for (int step = firstStep; step <= lastStep; step++) {
            Interceptor lose = exchange -> {
                exchange.forward(Message.of(loss, "u", exchange.request().u64(0)));
                return exchange.forward();
            };
            tap.cutConnections();
            Interceptor added = tap.intercept(lose.onlyAt(step));
            signer.sign();
            tap.remove(added);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"connection", "session"})
    void aHalfStreamedOperationFailsAndTheNextSucceeds(String lost) throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap);
        Mac mac = Mac.getInstance("HmacSHA256", store.getProvider());
        mac.init(store.getKey("hmac", null));
        mac.update(LONG_MESSAGE);
        assertThat(tap.calls("C_SignUpdate")).hasSize(1);

        drop(lost, tap);

        assertThatThrownBy(mac::doFinal).hasMessageContaining("being streamed to the token was lost");
        Mac referee = Mac.getInstance("HmacSHA256");
        referee.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        mac.reset();
        assertThat(mac.doFinal(LONG_MESSAGE)).isEqualTo(referee.doFinal(LONG_MESSAGE));
    }

    @ParameterizedTest
    @ValueSource(strings = {"connection", "session", "login"})
    void aTemporaryKeyThatDiedSaysSo(String lost) throws Exception {
        Tap tap = rig.tap();
        Provider provider = rig.open(tap).getProvider();
        Signer temporary = generate(provider, TokenKeySpec.ofSize(256)).sign();

        drop(lost, tap);

        assertThatThrownBy(temporary::sign).hasMessageContaining("This temporary key was lost");
        generate(provider, TokenKeySpec.ofSize(256)).sign();
        assertThatThrownBy(temporary::sign).hasMessageContaining("This temporary key was lost");
    }

    @Test
    void aWriteWithNoAnswerIsReportedAndNotRepeated() throws Exception {
        Tap tap = rig.tap(rig.serve(StandardToken.copy()));
        KeyStore store = rig.open(tap);
        tap.on("C_GenerateKeyPair", Interceptor.cutAfter().once());

        assertThatThrownBy(() -> generate(
                        store.getProvider(),
                        TokenKeySpec.ofSize(256).withLabel("new").permanent()))
                .hasMessageContaining("outcome of a write to the token is unknown");

        assertThat(tap.calls("C_GenerateKeyPair")).hasSize(1);
        assertThat(Collections.list(store.aliases())).containsOnlyOnce("new");
    }

    @ParameterizedTest
    @ValueSource(longs = {Ckr.DEVICE_REMOVED, Ckr.DEVICE_ERROR})
    void aWriteDuringWhichTheDeviceFailedIsInDoubtToo(long code) throws Exception {
        Tap tap = rig.tap(rig.serve(StandardToken.copy()));
        Provider provider = rig.open(tap).getProvider();
        tap.on("C_GenerateKeyPair", exchange -> {
            exchange.forward();
            return Message.error(code);
        });

        assertThatThrownBy(() -> generate(provider, TokenKeySpec.ofSize(256).permanent()))
                .hasMessageContainingAll("outcome of a write to the token is unknown", "CKR_DEVICE_");

        assertThat(tap.calls("C_GenerateKeyPair")).hasSize(1);
    }

    @Test
    void aWriteAfterAnIdleLossAndATemporaryKeyAreRepeated() throws Exception {
        Tap tap = rig.tap(rig.serve(StandardToken.copy()));
        Provider provider = rig.open(tap).getProvider();
        tap.on("C_GenerateKeyPair", Interceptor.cutAfter().once());
        generate(provider, TokenKeySpec.ofSize(256)).sign();

        tap.cutConnections();
        generate(provider, TokenKeySpec.ofSize(256).permanent()).sign();

        assertThat(tap.calls("C_GenerateKeyPair")).hasSize(3);
    }

    static Signer generate(Provider provider, TokenKeySpec spec) throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC", provider);
        generator.initialize(spec);
        KeyPair pair = generator.generateKeyPair();
        return new Signer(provider, pair.getPrivate(), pair.getPublic());
    }

    private static void drop(String what, Tap tap) {
        try {
            switch (what) {
                case "connection" -> tap.cutConnections();
                case "session" -> tap.dropSessions();
                default -> tap.dropLogins();
            }
        } catch (UncheckedIOException e) {
            // Under load, the provider may notice and hang up before the tap has finished.
        }
    }
}

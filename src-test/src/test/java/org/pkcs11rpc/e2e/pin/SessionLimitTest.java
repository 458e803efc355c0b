package org.pkcs11rpc.e2e.pin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Signature;
import java.security.SignatureException;
import java.security.UnrecoverableKeyException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Load;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.SessionLimit;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;

/** Tokens that allow few sessions. */
class SessionLimitTest {
    private static final byte[] LONG_MESSAGE = new byte[(1 << 20) + 1];

    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap(rig.serve(StandardToken.copy()));

    @ParameterizedTest
    @ValueSource(ints = {1, 4})
    void manyThreadsAndAbandonedSignaturesStayWithinIt(int sessions) throws Exception {
        SessionLimit limit = SessionLimit.on(tap, sessions);
        List<Signer> signers = Signer.three(rig.open(tap, "x-connections=16"));
        Load load = rig.own(new Load(32, signers));
        List<Signature> abandoned = new ArrayList<>();
        for (int i = 0; i < 1000; i++) {
            abandoned.add(signers.get(i % 3).begin());
            abandoned.get(i).update(new byte[100]);
        }
        load.awaitProgress();
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(limit.refusals()).isZero();
        assertThat(limit.peak()).isLessThanOrEqualTo(sessions);
        assertThat(abandoned.get(0).sign()).isNotEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 4})
    void streamsWaitTheirTurn(int sessions) throws Exception {
        SessionLimit limit = SessionLimit.on(tap, sessions);
        KeyStore store = rig.open(tap);
        Mac referee = Mac.getInstance("HmacSHA256");
        referee.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        byte[] expected = referee.doFinal(LONG_MESSAGE);

        for (Future<byte[]> each : Stream.generate(
                        () -> Rig.inBackground(() -> mac(store).doFinal(LONG_MESSAGE)))
                .limit(8)
                .toList()) {
            assertThat(each.get()).isEqualTo(expected);
        }

        assertThat(limit.refusals()).isZero();
    }

    @Test
    void theWaitForASessionEndsAndAnAbandonedStreamGivesItsOwnBack() throws Exception {
        SessionLimit limit = SessionLimit.on(tap, 2);
        KeyStore store = rig.open(tap, "x-timeout=2s");
        List<Mac> held = new ArrayList<>(List.of(mac(store)));
        held.get(0).update(LONG_MESSAGE);

        assertThatThrownBy(() -> mac(store).doFinal(LONG_MESSAGE))
                .hasMessageContaining("one of the token's 2 sessions");
        Signer.of(store, "ec").sign();

        held.clear();
        Await.until("the stream's session is closed", () -> {
            System.gc();
            return limit.open() == 1;
        });
        assertThat(mac(store).doFinal(LONG_MESSAGE)).hasSize(32);
    }

    @Test
    void oneSessionServesAfterBadPaddingAShortBufferAndAnAbandonedUpdate() throws Exception {
        SessionLimit.on(tap, 1);
        KeyStore store = rig.open(tap);
        Signer signer = Signer.of(store, "rsa");
        Cipher cipher = Cipher.getInstance("AES/CBC/PKCS5Padding", store.getProvider());
        cipher.init(Cipher.DECRYPT_MODE, store.getKey("aes", null), new IvParameterSpec(new byte[16]));

        assertThatThrownBy(() -> cipher.doFinal(new byte[16])).isInstanceOf(BadPaddingException.class);
        signer.sign();
        assertThatThrownBy(() -> signer.begin().sign(new byte[8], 0, 8)).isInstanceOf(SignatureException.class);
        signer.sign();
        mac(store).update(LONG_MESSAGE);
        signer.sign();

        assertThat(tap.connectionsOpened()).isEqualTo(1);
    }

    @Test
    void oneSessionCanCheckAWrongPinUnderLoad() throws Exception {
        SessionLimit.on(tap, 1);
        KeyStore store = rig.open(tap);
        Load load = rig.own(new Load(8, Signer.three(store)));

        for (int round = 0; round < 4; round++) {
            load.awaitProgress();
            assertThatThrownBy(() -> Rig.load(store.getProvider(), "wrong"))
                    .hasCauseInstanceOf(UnrecoverableKeyException.class);
        }

        load.awaitProgress();
        assertThat(load.stop()).isEmpty();
        assertThat(Rig.count(store, Counter.FAILED_LOGINS)).isEqualTo(4);
    }

    private static Mac mac(KeyStore store) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacSHA256", store.getProvider());
        mac.init(store.getKey("hmac", null));
        return mac;
    }
}

package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.KeyStore;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.List;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.CipherQuirks;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** A token that takes at most 4 KiB in a call, and any amount in parts. */
class CallLimitTest {
    private static final String GCM = "AES/GCM/NoPadding";
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final String LIMIT = "x-call-bytes=4096";
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");
    private static final SecretKey HMAC = new SecretKeySpec(bytes(32), "HmacSHA256");

    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap();

    @BeforeEach
    void limitCalls() {
        tap.intercept(CipherQuirks.atMostInOneCall(4096));
    }

    @ParameterizedTest
    @ValueSource(ints = {4096, 4097, 8000, 8192, 1_200_000})
    void longDataPassesInParts(int length) throws Exception {
        KeyStore store = rig.open(tap, LIMIT);
        byte[] message = bytes(length);
        for (String name : List.of(GCM, CBC, "AES/CTR/NoPadding", "AES")) {
            byte[] expected = SunJce.encrypt(name, AES, SunJce.parametersFor(name), message);
            assertThat(Arrays.mismatch(cipher(store, name, ENCRYPT_MODE).doFinal(message), expected))
                    .as(name)
                    .isEqualTo(-1);
            assertThat(Arrays.mismatch(cipher(store, name, DECRYPT_MODE).doFinal(expected), message))
                    .as(name)
                    .isEqualTo(-1);
        }
        Mac referee = Mac.getInstance("HmacSHA256", "SunJCE");
        referee.init(HMAC);
        assertThat(hmac(store).doFinal(message)).isEqualTo(referee.doFinal(message));
    }

    @Test
    void gcmReleasesNothingOfADamagedMessage() throws Exception {
        Cipher cipher = cipher(rig.open(tap, LIMIT), GCM, DECRYPT_MODE);
        byte[] good = SunJce.encrypt(GCM, AES, SunJce.parametersFor(GCM), bytes(8000));
        byte[] bad = good.clone();
        bad[7000] ^= 1;
        byte[] output = new byte[8000];
        int connections = tap.connectionsOpened();

        assertThat(cipher.update(bad, 0, bad.length, output)).isZero();
        assertThatThrownBy(() -> cipher.doFinal(output, 0))
                .isExactlyInstanceOf(AEADBadTagException.class)
                .hasNoCause();

        assertThat(output).containsOnly(0);
        assertThat(cipher.doFinal(good)).isEqualTo(bytes(8000));
        assertThat(tap.connectionsOpened()).isEqualTo(connections);
    }

    @Test
    void withoutTheSettingTheErrorNamesIt() throws Exception {
        KeyStore store = rig.open(tap);
        for (String name : List.of(GCM, CBC)) {
            byte[] ciphertext = SunJce.encrypt(name, AES, SunJce.parametersFor(name), bytes(8000));
            assertNamesTheSetting(() -> cipher(store, name, ENCRYPT_MODE).doFinal(bytes(8000)));
            assertNamesTheSetting(() -> cipher(store, name, DECRYPT_MODE).doFinal(ciphertext));
        }
        assertNamesTheSetting(() -> hmac(store).doFinal(bytes(8000)));
        assertNamesTheSetting(() -> hmac(store).doFinal(bytes(1_200_000)));
    }

    private static void assertNamesTheSetting(ThrowingCallable call) {
        assertThatThrownBy(call)
                .isInstanceOf(ProviderException.class)
                .hasMessageContainingAll("x-call-bytes", "DATA_LEN_RANGE");
    }

    private static Cipher cipher(KeyStore store, String name, int mode) throws Exception {
        AlgorithmParameterSpec iv = SunJce.parametersFor(name);
        Cipher cipher = Cipher.getInstance(name, store.getProvider());
        cipher.init(mode, store.getKey("aes", null), iv);
        return cipher;
    }

    private static Mac hmac(KeyStore store) throws Exception {
        Mac mac = Mac.getInstance("HmacSHA256", store.getProvider());
        mac.init(HMAC);
        return mac;
    }
}

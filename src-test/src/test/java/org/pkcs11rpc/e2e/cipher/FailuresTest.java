package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import javax.crypto.AEADBadTagException;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.ShortBufferException;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.SessionLimit;
import org.pkcs11rpc.fixture.StandardToken;

/** Bad ciphertexts all look alike, other failures look different, and none harms the next operation. */
class FailuresTest {
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final String GCM = "AES/GCM/NoPadding";
    private static final String OAEP = "RSA/ECB/OAEPPadding";
    private static final String MODULES = "org.pkcs11rpc.e2e.cipher.Rig#bothModules";
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");

    private final KeyPair rsa = Rig.pair(KeyType.RSA);

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void badCiphertextsLookAlike(Rig rig) throws Exception {
        SecretKey aes = rig.copy(AES);
        PrivateKey privateKey = rig.copy(rsa.getPrivate());
        byte[] tooLarge = new byte[256];
        Arrays.fill(tooLarge, (byte) 0xff);
        Set<String> decryptions = new HashSet<>();
        Set<String> unwrappings = new HashSet<>();
        for (String name : List.of(CBC, GCM, "AESWrap", "AESWrapPad", OAEP, "RSA/ECB/OAEPWithSHA-256AndMGF1Padding")) {
            boolean isRsa = name.startsWith("RSA");
            Key key = isRsa ? privateKey : aes;
            AlgorithmParameterSpec iv = SunJce.parametersFor(name);
            byte[] good = SunJce.encrypt(name, isRsa ? rsa.getPublic() : AES, iv, bytes(32));
            byte[] flipped = good.clone();
            flipped[flipped.length - 1] ^= 1;
            Cipher decryption = rig.cipher(name, DECRYPT_MODE, key, iv);
            Cipher unwrapping = rig.cipher(name, UNWRAP_MODE, key, iv);
            for (byte[] bad :
                    isRsa ? List.of(flipped, tooLarge, new byte[256], bytes(7)) : List.of(flipped, bytes(48))) {
                byte[] output = new byte[256];
                Throwable failure = catchThrowable(() -> decryption.doFinal(bad, 0, bad.length, output));
                assertThat(failure)
                        .as(name)
                        .isExactlyInstanceOf(name.equals(GCM) ? AEADBadTagException.class : BadPaddingException.class)
                        .hasNoCause();
                assertThat(output).containsOnly(0);
                decryptions.add(failure.getMessage() + failure.getStackTrace()[1]);

                failure = catchThrowable(() -> unwrapping.unwrap(bad, "AES", Cipher.SECRET_KEY));
                assertThat(failure)
                        .as(name)
                        .isExactlyInstanceOf(InvalidKeyException.class)
                        .hasNoCause();
                unwrappings.add(failure.getMessage() + failure.getStackTrace()[0]);
            }
            assertThat(decryption.doFinal(good)).isEqualTo(bytes(32));
        }
        assertThat(decryptions).hasSize(1);
        assertThat(unwrappings).hasSize(1);
    }

    @Test
    void oaepNeedsItsLeadingZero() throws Exception {
        Rig rig = Rig.softHsm();
        String name = "RSA/ECB/OAEPWithSHA-256AndMGF1Padding";
        byte[] block = SunJce.decrypt(
                "RSA/ECB/NoPadding", rsa.getPrivate(), null, SunJce.encrypt(name, rsa.getPublic(), null, bytes(9)));
        block[0] = 1;
        byte[] ciphertext = SunJce.encrypt("RSA/ECB/NoPadding", rsa.getPublic(), null, block);
        assertThatThrownBy(() ->
                        rig.cipher(name, DECRYPT_MODE, rig.stored("rsa"), null).doFinal(ciphertext))
                .isInstanceOf(BadPaddingException.class);
    }

    /** Modules on OpenSSL 3.2 or later, and NSS, answer with bytes that depend only on the key and the ciphertext. */
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#all")
    void badPkcs1IsRefusedOrImplicitlyRejected(Rig rig) throws Exception {
        Cipher cipher = rig.cipher("RSA", DECRYPT_MODE, rig.copy(rsa.getPrivate()), null);
        byte[] bad = SunJce.encrypt("RSA/ECB/NoPadding", rsa.getPublic(), null, bytes(200));
        try {
            assertThat(cipher.doFinal(bad)).isEqualTo(cipher.doFinal(bad)).isNotEqualTo(bytes(200));
        } catch (BadPaddingException refusal) {
            assertThat(refusal).hasNoCause().hasMessageStartingWith("Decryption failed");
        }
    }

    @ParameterizedTest
    @ValueSource(longs = {Ckr.GENERAL_ERROR, Ckr.DEVICE_ERROR, 0x06, 0x40, 0x8000_0001L})
    void anyCodeThatDataCouldCauseIsBadPaddingAndIsNotRetried(long code) throws Exception {
        try (Rig rig = Rig.tapped()) {
            Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null);
            rig.tap().on("C_Decrypt", exchange -> {
                exchange.forward();
                return Message.error(code);
            });
            assertThatThrownBy(() -> cipher.doFinal(bytes(255)))
                    .isExactlyInstanceOf(BadPaddingException.class)
                    .hasNoCause();
            assertThat(rig.tap().calls("C_Decrypt")).hasSize(1);
        }
    }

    @Test
    void otherFailuresDoNotLookLikeBadPadding() throws Exception {
        byte[] ciphertext = SunJce.encrypt(OAEP, rsa.getPublic(), null, bytes(9));
        for (Interceptor fault : List.<Interceptor>of(
                exchange -> Message.raw(bytes(3)),
                Interceptor.fail(Ckr.USER_NOT_LOGGED_IN),
                Interceptor.fail(Ckr.DEVICE_REMOVED),
                Interceptor.fail(Ckr.DEVICE_MEMORY))) {
            try (Rig rig = Rig.tapped()) {
                Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null);
                rig.tap().on("C_Decrypt", fault);
                assertThatThrownBy(() -> cipher.doFinal(ciphertext)).isInstanceOf(ProviderException.class);
            }
        }
        try (Rig rig = Rig.tapped()) {
            Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.copy(rsa.getPrivate()), null);
            rig.tap().on("C_Decrypt", Interceptor.cutBefore());
            assertThatThrownBy(() -> cipher.doFinal(ciphertext)).isInstanceOf(ProviderException.class);
        }
        PrivateKey destroyed = Rig.softHsm().copy(rsa.getPrivate());
        Cipher cipher = Rig.softHsm().cipher(OAEP, DECRYPT_MODE, destroyed, null);
        destroyed.destroy();
        assertThatThrownBy(() -> cipher.doFinal(ciphertext))
                .isInstanceOf(ProviderException.class)
                .hasMessageContaining("destroyed");
    }

    @Test
    void aStreamSurvivesAReconnect() throws Exception {
        try (Rig rig = Rig.tapped()) {
            for (String name : List.of(CBC, "AES/CTR/NoPadding")) {
                AlgorithmParameterSpec iv = SunJce.parametersFor(name);
                Cipher cipher = rig.cipher(name, ENCRYPT_MODE, rig.stored("aes"), iv);
                byte[] output = new byte[cipher.getOutputSize(100)];
                int done = cipher.update(bytes(100), 0, 50, output);
                rig.tap().cutConnections();
                cipher.doFinal(bytes(100), 50, 50, output, done);
                assertThat(output).isEqualTo(SunJce.encrypt(name, AES, iv, bytes(100)));
            }
        }
    }

    @Test
    void aMessageWithAHoleIsNeverFinished() throws Exception {
        try (Rig rig = Rig.tapped()) {
            AlgorithmParameterSpec iv = SunJce.parametersFor(CBC);
            Cipher cipher = rig.cipher(CBC, ENCRYPT_MODE, rig.stored("aes"), iv);
            rig.tap()
                    .on(
                            "C_Encrypt",
                            ((Interceptor) exchange -> {
                                        exchange.forward();
                                        return Message.error(Ckr.GENERAL_ERROR);
                                    })
                                    .once());
            assertThatThrownBy(() -> cipher.update(bytes(40))).isInstanceOf(ProviderException.class);
            assertThatThrownBy(cipher::doFinal).isInstanceOf(IllegalStateException.class);
            cipher.init(ENCRYPT_MODE, rig.stored("aes"), iv);
            assertThat(cipher.doFinal(bytes(40))).isEqualTo(SunJce.encrypt(CBC, AES, iv, bytes(40)));
        }
    }

    @Test
    void oneSessionOutlivesEveryMishap() throws Exception {
        try (Rig rig = Rig.tapped()) {
            SessionLimit limit = SessionLimit.on(rig.tap(), 1);
            Key key = rig.stored("aes");
            for (String name : List.of(CBC, GCM)) {
                AlgorithmParameterSpec iv = SunJce.parametersFor(name);
                byte[] ciphertext = SunJce.encrypt(name, AES, iv, bytes(40));
                Cipher cipher = rig.cipher(name, DECRYPT_MODE, key, iv);
                assertThatThrownBy(() -> cipher.doFinal(ciphertext, 0, ciphertext.length, new byte[39]))
                        .isInstanceOf(ShortBufferException.class);
                assertThatThrownBy(() -> rig.cipher(name, DECRYPT_MODE, key, iv).doFinal(bytes(48)))
                        .isInstanceOf(BadPaddingException.class);
                rig.cipher(name, ENCRYPT_MODE, key, iv).update(bytes(100));
                assertThat(cipher.doFinal(ciphertext, 0, ciphertext.length, new byte[40]))
                        .isEqualTo(40);
            }
            Cipher streaming = rig.cipher(GCM, ENCRYPT_MODE, key, null);
            streaming.update(bytes(2 * 1024 * 1024));
            streaming.init(ENCRYPT_MODE, key);
            assertThat(streaming.doFinal(bytes(4))).hasSize(20);
            assertThat(limit.peak()).isEqualTo(1);
        }
    }
}

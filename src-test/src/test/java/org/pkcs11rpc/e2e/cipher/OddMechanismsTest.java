package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.CipherQuirks;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Tokens that offer a mechanism, and then fail it or compute something else. */
class OddMechanismsTest {
    private static final long TOKEN_NOT_RECOGNIZED = 0xe1;
    private static final String GCM = "AES/GCM/NoPadding";
    private static final String OAEP = "RSA/ECB/OAEPWithSHA-256AndMGF1Padding";
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");
    private static final AlgorithmParameterSpec IV = SunJce.parametersFor(GCM);
    private static final AlgorithmParameterSpec ZEROS = new GCMParameterSpec(128, new byte[12]);

    @ParameterizedTest
    @ValueSource(longs = {Ckr.GENERAL_ERROR, Ckr.FUNCTION_NOT_SUPPORTED, TOKEN_NOT_RECOGNIZED})
    void oaepThatFailsAfterInitGoesThroughRawRsa(long code) throws Exception {
        try (Rig rig = Rig.tapped(CipherQuirks.failingOaep(code))) {
            Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null);
            assertThat(cipher.doFinal(oaepCiphertext())).isEqualTo(bytes(20));
            rig.tap().reset();

            assertThatThrownBy(() -> cipher.doFinal(bytes(255))).isExactlyInstanceOf(BadPaddingException.class);
            assertThat(cipher.doFinal(oaepCiphertext())).isEqualTo(bytes(20));
            assertThat(rig.tap().calls("C_Decrypt")).hasSize(2);
        }
    }

    @Test
    void withoutRawRsaTheTokenIsBlamed() throws Exception {
        try (Rig rig = Rig.tapped(
                CipherQuirks.failingOaep(Ckr.GENERAL_ERROR),
                Quirks.withoutMechanisms(MechanismType.RSA_X_509.code()))) {
            Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null);
            assertThatThrownBy(() -> cipher.doFinal(oaepCiphertext()))
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContainingAll("sample", "CKM_RSA_X_509");
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void gcmEncryptionIsRefusedIfTheTokenChoosesTheIv(boolean wantsZeros) throws Exception {
        try (Rig rig = Rig.tapped(Quirks.unknownMaker(), CipherQuirks.ownGcmIv(wantsZeros))) {
            Key key = rig.stored("aes");
            for (AlgorithmParameterSpec iv : new AlgorithmParameterSpec[] {IV, ZEROS}) {
                assertThatThrownBy(() -> rig.cipher(GCM, ENCRYPT_MODE, key, iv).doFinal(bytes(20)))
                        .isInstanceOf(ProviderException.class)
                        .hasMessageContaining("its own IV");
                assertThatThrownBy(() -> rig.cipher(GCM, ENCRYPT_MODE, key, iv).update(bytes(20)))
                        .isInstanceOf(ProviderException.class)
                        .hasMessageContaining("its own IV");
                assertThatThrownBy(() -> rig.cipher(GCM, WRAP_MODE, key, iv).wrap(AES))
                        .isInstanceOf(InvalidKeyException.class)
                        .hasMessageContaining("its own IV");
            }
            assertThat(rig.cipher(GCM, DECRYPT_MODE, key, IV).doFinal(SunJce.encrypt(GCM, AES, IV, bytes(20))))
                    .isEqualTo(bytes(20));
        }
    }

    @Test
    void anIvOfZerosNeedsTheTrialOnAnyToken() throws Exception {
        try (Rig rig = Rig.tapped(CipherQuirks.ownGcmIv(true))) {
            Cipher cipher = rig.cipher(GCM, ENCRYPT_MODE, rig.stored("aes"), ZEROS);
            assertThatThrownBy(() -> cipher.doFinal(bytes(20))).hasMessageContaining("its own IV");
        }
    }

    @Test
    void aTokenThatOverwritesOnlyZerosEncryptsUnderOtherIvs() throws Exception {
        try (Rig rig = Rig.tapped(CipherQuirks.ownGcmIvForZeros())) {
            Cipher cipher = rig.cipher(GCM, ENCRYPT_MODE, rig.stored("aes"), ZEROS);
            assertThatThrownBy(() -> cipher.doFinal(bytes(20))).hasMessageContaining("Use a random IV");
            assertThat(rig.cipher(GCM, ENCRYPT_MODE, rig.stored("aes"), IV).doFinal(bytes(20)))
                    .isEqualTo(SunJce.encrypt(GCM, AES, IV, bytes(20)));
        }
    }

    @Test
    void aTokenThatHeedsTheIvIsTriedOnce() throws Exception {
        try (Rig rig = Rig.tapped(Quirks.unknownMaker())) {
            for (int i = 0; i < 3; i++) {
                assertThat(rig.cipher(GCM, ENCRYPT_MODE, rig.stored("aes"), IV).doFinal(bytes(20)))
                        .isEqualTo(SunJce.encrypt(GCM, AES, IV, bytes(20)));
            }
            assertThat(rig.tap().calls("C_Decrypt")).hasSize(1);
        }
    }

    @Test
    void ctrSendsOnlyWholeBlocks() throws Exception {
        String name = "AES/CTR/NoPadding";
        AlgorithmParameterSpec iv = SunJce.parametersFor(name);
        try (Rig rig = Rig.tapped(CipherQuirks.wholeBlocksOnly())) {
            for (Feeding feeding : Feeding.values()) {
                assertThat(feeding.run(rig.cipher(name, ENCRYPT_MODE, rig.stored("aes"), iv), bytes(50)))
                        .isEqualTo(SunJce.encrypt(name, AES, iv, bytes(50)));
            }
        }
    }

    @Test
    void anOperationThatTheCardLacksIsRetriedOnceAndKeepsTemporaryKeys() throws Exception {
        try (Rig rig = Rig.tapped()) {
            SecretKey temporary = rig.copy(AES);
            Cipher cipher = rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null);
            assertThat(cipher.doFinal(oaepCiphertext())).isEqualTo(bytes(20));
            rig.tap().reset();
            rig.tap().on("C_DecryptInit", Interceptor.fail(TOKEN_NOT_RECOGNIZED));

            assertThatThrownBy(() -> cipher.doFinal(oaepCiphertext()))
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContaining("CKR_TOKEN_NOT_RECOGNIZED")
                    .hasMessageNotContaining("Timed out");

            assertThat(rig.tap().calls("C_DecryptInit")).hasSize(2);
            assertThat(rig.cipher(GCM, ENCRYPT_MODE, temporary, IV).doFinal(bytes(20)))
                    .isEqualTo(SunJce.encrypt(GCM, AES, IV, bytes(20)));
        }
    }

    private static byte[] oaepCiphertext() throws Exception {
        return SunJce.encrypt(OAEP, Rig.pair(KeyType.RSA).getPublic(), null, bytes(20));
    }
}

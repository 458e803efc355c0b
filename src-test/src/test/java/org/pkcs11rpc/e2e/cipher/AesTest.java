package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.io.ByteArrayOutputStream;
import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.List;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Parameters, counters and keys of the AES modes. */
class AesTest {
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final String GCM = "AES/GCM/NoPadding";
    private static final String MODULES = "org.pkcs11rpc.e2e.cipher.Rig#bothModules";
    private static final SecretKey SOFTWARE = Rig.aes(32);
    private static final int MIB = 1024 * 1024;

    private final Rig rig = Rig.softHsm();

    @ParameterizedTest
    @ValueSource(strings = {CBC, GCM, "AES/CTR/NoPadding"})
    @Tag(Modules.TAG)
    void generatesAnIvThatBothProvidersRead(String name) throws Exception {
        SecretKey key = rig.copy(SOFTWARE);
        Cipher cipher = Cipher.getInstance(name, rig.provider());
        cipher.init(ENCRYPT_MODE, key);
        byte[] firstIv = cipher.getIV();
        cipher.init(ENCRYPT_MODE, key);
        assertThat(cipher.getIV()).hasSize(name.equals(GCM) ? 12 : 16).isNotEqualTo(firstIv);
        byte[] ciphertext = cipher.doFinal(bytes(50));
        AlgorithmParameters parameters = cipher.getParameters();

        Cipher referee = Cipher.getInstance(name, "SunJCE");
        referee.init(DECRYPT_MODE, SOFTWARE, parameters);
        assertThat(referee.doFinal(ciphertext)).isEqualTo(bytes(50));
        cipher.init(DECRYPT_MODE, key, referee.getParameters());
        assertThat(cipher.doFinal(ciphertext)).isEqualTo(bytes(50));
        assertThatThrownBy(() -> cipher.init(DECRYPT_MODE, key))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("needs parameters");
    }

    @Test
    @Tag(Modules.TAG)
    void refusesBadParametersAndKeysAtInit() throws Exception {
        SecretKey key = rig.copy(SOFTWARE);
        refuses(CBC, key, new IvParameterSpec(bytes(8)), "must have 16");
        refuses(CBC, key, new GCMParameterSpec(128, bytes(16)), "IvParameterSpec");
        refuses("AES", key, new IvParameterSpec(bytes(16)), "no parameters");
        refuses(GCM, key, new IvParameterSpec(bytes(12)), "GCMParameterSpec");
        refuses(GCM, key, new GCMParameterSpec(64, bytes(12)), "64 bits");
        refuses(GCM, key, new GCMParameterSpec(128, new byte[0]), "empty");
        refuses("AESWrap", key, new IvParameterSpec(bytes(8)), "standard one");
        refuses("AES_128/GCM/NoPadding", key, null, "128 bits");
        refuses(CBC, rig.stored("hmac"), null, "needs an AES key");
        refuses(CBC, rig.stored("rsa"), null, "needs an AES key");
        refuses(CBC, Rig.aes(20), null, "20 bytes");
        refuses(CBC, rig.copy(SOFTWARE, spec -> spec.withUses(TokenKeySpec.Use.DECRYPT)), null, "ENCRYPT");
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    @Tag(Modules.TAG)
    void carriesTheCounterThroughTheWholeBlock(Rig module) throws Exception {
        SecretKey key = module.copy(SOFTWARE);
        for (int ones : new int[] {4, 8, 16}) {
            byte[] counter = bytes(16);
            Arrays.fill(counter, 16 - ones, 16, (byte) 0xff);
            counter[15] = (byte) 0xfe;
            IvParameterSpec iv = new IvParameterSpec(counter);
            for (Feeding feeding : List.of(Feeding.AT_ONCE, Feeding.SMALL_PIECES)) {
                assertThat(feeding.run(module.cipher("AES/CTR/NoPadding", ENCRYPT_MODE, key, iv), bytes(90)))
                        .isEqualTo(SunJce.encrypt("AES/CTR/NoPadding", SOFTWARE, iv, bytes(90)));
            }
        }
    }

    @Test
    @Tag(Modules.TAG)
    void gcmNeverEncryptsTwiceUnderOneIv() throws Exception {
        AlgorithmParameterSpec iv = SunJce.parametersFor(GCM);
        Cipher cipher = rig.cipher(GCM, ENCRYPT_MODE, rig.stored("aes"), iv);
        byte[] ciphertext = cipher.doFinal(bytes(5));
        assertThatThrownBy(() -> cipher.update(bytes(5))).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(cipher::doFinal).isInstanceOf(IllegalStateException.class);

        cipher.init(DECRYPT_MODE, rig.stored("aes"), iv);
        assertThat(cipher.doFinal(ciphertext)).isEqualTo(bytes(5));
        assertThatThrownBy(() -> cipher.init(ENCRYPT_MODE, rig.stored("aes"), iv))
                .isInstanceOf(InvalidAlgorithmParameterException.class)
                .hasMessageContaining("new IV");

        cipher.init(WRAP_MODE, rig.copy(SOFTWARE), iv);
        assertThat(cipher.wrap(SOFTWARE)).isEqualTo(SunJce.encrypt(GCM, SOFTWARE, iv, SOFTWARE.getEncoded()));
        assertThatThrownBy(() -> cipher.wrap(SOFTWARE)).isInstanceOf(IllegalStateException.class);
    }

    @Test
    @Tag(Modules.TAG)
    void gcmTakesNoAdditionalDataAfterInput() throws Exception {
        for (int mode : new int[] {ENCRYPT_MODE, DECRYPT_MODE}) {
            Cipher cipher = rig.cipher(GCM, mode, rig.stored("aes"), SunJce.parametersFor(GCM));
            cipher.update(bytes(1));
            assertThatThrownBy(() -> cipher.updateAAD(bytes(1))).isInstanceOf(IllegalStateException.class);
        }
    }

    @Test
    @Tag(Modules.TAG)
    void gcmStreamsThroughABufferOfFixedSize() throws Exception {
        AlgorithmParameterSpec iv = SunJce.parametersFor(GCM);
        byte[] plaintext = bytes(3 * MIB);
        Cipher cipher = rig.cipher(GCM, ENCRYPT_MODE, rig.copy(SOFTWARE), iv);
        cipher.updateAAD(bytes(9));
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        byte[] buffer = new byte[65536];
        for (int done = 0; done < plaintext.length; done += buffer.length) {
            output.write(buffer, 0, cipher.update(plaintext, done, buffer.length, buffer));
        }
        assertThat(output.size()).isGreaterThan(MIB);
        output.writeBytes(cipher.doFinal());
        Cipher referee = SunJce.cipher(GCM, DECRYPT_MODE, SOFTWARE, iv);
        referee.updateAAD(bytes(9));
        assertThat(Arrays.mismatch(referee.doFinal(output.toByteArray()), plaintext))
                .isEqualTo(-1);
    }

    @Test
    @Tag(Modules.TAG)
    void gcmNamesItsLimitOnDecryption() throws Exception {
        Cipher cipher = rig.cipher(GCM, DECRYPT_MODE, rig.stored("aes"), SunJce.parametersFor(GCM));
        cipher.update(bytes(1));
        assertThatThrownBy(() -> cipher.update(new byte[63 * MIB]))
                .isInstanceOf(ProviderException.class)
                .hasMessageContaining("63 MiB");
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    @Tag(Modules.TAG)
    void takesASoftwareKeyWhenNamed(Rig module) throws Exception {
        for (String name : List.of(CBC, GCM, "AESWrap", "AESWrapPad")) {
            AlgorithmParameterSpec iv = SunJce.parametersFor(name);
            assertThat(module.cipher(name, ENCRYPT_MODE, SOFTWARE, iv).doFinal(bytes(40)))
                    .isEqualTo(SunJce.encrypt(name, SOFTWARE, iv, bytes(40)));
        }
    }

    @Test
    void usesCbcWithPaddingIfThatIsAllThereIs() throws Exception {
        try (Rig own = Rig.tapped(Quirks.withoutMechanisms(MechanismType.AES_CBC.code()))) {
            SecretKey key = own.copy(SOFTWARE);
            AlgorithmParameterSpec iv = SunJce.parametersFor(CBC);
            for (Feeding feeding : Feeding.values()) {
                for (int length : new int[] {0, 16, 41}) {
                    byte[] expected = SunJce.encrypt(CBC, SOFTWARE, iv, bytes(length));
                    assertThat(feeding.run(own.cipher(CBC, ENCRYPT_MODE, key, iv), bytes(length)))
                            .isEqualTo(expected);
                    assertThat(feeding.run(own.cipher(CBC, DECRYPT_MODE, key, iv), expected))
                            .isEqualTo(bytes(length));
                }
            }
            assertThatThrownBy(() -> own.cipher(CBC, DECRYPT_MODE, key, iv).doFinal(bytes(32)))
                    .isExactlyInstanceOf(BadPaddingException.class)
                    .hasNoCause();
            assertThatThrownBy(() -> own.cipher("AES/CBC/NoPadding", ENCRYPT_MODE, key, iv))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContaining("CKM_AES_CBC");
        }
    }

    private void refuses(String name, Key key, AlgorithmParameterSpec parameters, String reason) {
        assertThatThrownBy(() -> rig.cipher(name, ENCRYPT_MODE, key, parameters))
                .isInstanceOfAny(InvalidKeyException.class, InvalidAlgorithmParameterException.class)
                .hasMessageContaining(reason);
    }
}

package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.Cipher;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.NoSuchPaddingException;
import javax.crypto.SecretKey;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;

/** Walks the service table, on every server and both modules, against SunJCE. */
@Tag(Modules.TAG)
class EveryCipherTest {
    private static final int[] LENGTHS = {0, 1, 7, 8, 15, 16, 17, 24, 31, 32, 33, 48, 100, 528};
    private static final int MIB = 1024 * 1024;

    static Stream<Arguments> services() {
        return Rig.all().stream()
                .flatMap(rig -> rig.algorithms("Cipher").stream().map(name -> Arguments.of(rig, name)));
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("services")
    void agreesWithSunJce(Rig rig, String name) throws Exception {
        if (name.startsWith("RSA")) {
            rsa(rig, name);
        } else if (name.matches(".*(GCM|CTR).*") && !rig.carriesStructures()) {
            SecretKey key = rig.copy(keyFor(name));
            assertThatThrownBy(() -> rig.cipher(name, ENCRYPT_MODE, key, SunJce.parametersFor(name)))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContaining("p11-kit 0.25");
        } else {
            aes(rig, name);
        }
    }

    private static void aes(Rig rig, String name) throws Exception {
        SecretKey software = keyFor(name);
        SecretKey key = rig.copy(software);
        boolean thorough = name.startsWith("AES/") && Rig.bothModules().contains(rig);
        for (int length : LENGTHS) {
            for (Feeding feeding : thorough ? Feeding.values() : someFeeding(length)) {
                check(rig, name, software, key, length, feeding);
            }
        }
    }

    private static void rsa(Rig rig, String name) throws Exception {
        KeyPair pair = Rig.pair(KeyType.RSA);
        PrivateKey key = rig.copy(pair.getPrivate());
        int length = 0;
        for (Feeding feeding : Rig.bothModules().contains(rig) ? Feeding.values() : someFeeding(name.length())) {
            byte[] plaintext = bytes(length);
            byte[] ours = feeding.run(rig.cipher(name, ENCRYPT_MODE, pair.getPublic(), null), plaintext);
            byte[] expected = SunJce.decrypt(name, pair.getPrivate(), null, ours);
            assertThat(expected).hasSize(name.endsWith("NoPadding") ? 256 : length);
            assertThat(Arrays.copyOfRange(expected, expected.length - length, expected.length))
                    .isEqualTo(plaintext);
            byte[] theirs = SunJce.encrypt(name, pair.getPublic(), null, plaintext);
            assertThat(feeding.run(rig.cipher(name, DECRYPT_MODE, key, null), theirs))
                    .as("%s, %d bytes", feeding, length)
                    .isEqualTo(expected);
            length += 13;
        }
    }

    static Stream<Arguments> streamingModes() {
        return Stream.of("AES/ECB/NoPadding", "AES/CBC/PKCS5Padding", "AES/CTR/NoPadding", "AES/GCM/NoPadding")
                .flatMap(name -> Rig.bothModules().stream().map(rig -> Arguments.of(rig, name)));
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("streamingModes")
    void crossesTheChunkBoundary(Rig rig, String name) throws Exception {
        SecretKey software = keyFor(name);
        SecretKey key = rig.copy(software);
        for (int length : new int[] {MIB - 16, MIB - 1, MIB, MIB + 1, MIB + 16, 2 * MIB + 32}) {
            check(rig, name, software, key, length, Feeding.AT_ONCE);
            check(rig, name, software, key, length, length > 2 * MIB ? Feeding.IN_PLACE : Feeding.SMALL_PIECES);
        }
    }

    @Test
    void takesEveryNameThatSunJceHasForTheseModes() throws Exception {
        Provider provider = Rig.softHsm().provider();
        Provider sun = Security.getProvider("SunJCE");
        List<String> names = sun.stringPropertyNames().stream()
                .filter(key -> key.matches("(Alg\\.Alias\\.)?Cipher\\.\\S+"))
                .map(key -> key.substring(key.indexOf("Cipher.") + "Cipher.".length()))
                .filter(name -> sun.getService("Cipher", name).getAlgorithm().matches("(AES|RSA)(?!.*(CFB|OFB)).*"))
                .toList();
        assertThat(names).hasSizeGreaterThan(50);
        for (String name : names) {
            String theirs = sun.getService("Cipher", name).getAlgorithm();
            assertThat(Cipher.getInstance(name, provider).getProvider()).isSameAs(provider);
            assertThat(provider.getService("Cipher", name).getAlgorithm()).startsWith(theirs);
        }
    }

    @Test
    void refusesModesAndPaddingsThatItLacks() {
        Provider provider = Rig.softHsm().provider();
        for (String name : List.of("AES/CFB/NoPadding", "AES/GCM/PKCS5Padding", "AES/CTR/PKCS5Padding", "DES")) {
            assertThatThrownBy(() -> Cipher.getInstance(name, provider)).isInstanceOf(NoSuchAlgorithmException.class);
        }
        assertThatThrownBy(() -> Cipher.getInstance("RSA/ECB/OAEPWithMD5AndMGF1Padding", provider))
                .isInstanceOf(NoSuchPaddingException.class);
    }

    private static void check(Rig rig, String name, SecretKey software, SecretKey key, int length, Feeding feeding)
            throws Exception {
        AlgorithmParameterSpec parameters = SunJce.parametersFor(name);
        byte[] plaintext = bytes(length);
        Cipher encryption = rig.cipher(name, ENCRYPT_MODE, key, parameters);
        String what = feeding + ", " + length + " bytes";
        byte[] expected;
        try {
            expected = SunJce.encrypt(name, software, parameters, plaintext);
        } catch (IllegalBlockSizeException badLength) {
            assertThatThrownBy(() -> encryption.doFinal(plaintext), what).isInstanceOf(IllegalBlockSizeException.class);
            return;
        }
        byte[] ciphertext = feeding.run(encryption, plaintext);
        if (name.contains("ISO10126")) {
            assertThat(SunJce.decrypt(name, software, parameters, ciphertext))
                    .as(what)
                    .isEqualTo(plaintext);
        } else {
            assertThat(Arrays.mismatch(ciphertext, expected)).as(what).isEqualTo(-1);
        }
        byte[] decrypted = feeding.run(rig.cipher(name, DECRYPT_MODE, key, parameters), expected);
        assertThat(Arrays.mismatch(decrypted, plaintext)).as(what).isEqualTo(-1);
    }

    private static Feeding[] someFeeding(int choice) {
        List<Feeding> all = List.of(Feeding.values());
        return new Feeding[] {all.get(choice % all.size())};
    }

    private static SecretKey keyFor(String name) {
        return Rig.aes(name.startsWith("AES_") ? Integer.parseInt(name.substring(4, 7)) / 8 : 32);
    }
}

package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.security.spec.AlgorithmParameterSpec;
import java.time.Duration;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What a cipher costs in round trips and in memory. */
class CostTest {
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final SecretKey AES = new SecretKeySpec(StandardToken.aesKey(), "AES");

    @ParameterizedTest
    @ValueSource(
            strings = {
                CBC,
                "AES/CTR/NoPadding",
                "AES/GCM/NoPadding",
                "RSA",
                "RSA/ECB/OAEPPadding",
                "RSA/ECB/OAEPWithSHA-256AndMGF1Padding"
            })
    void aShortMessageTakesOneRoundTrip(String name) throws Exception {
        boolean isRsa = name.startsWith("RSA");
        AlgorithmParameterSpec iv = SunJce.parametersFor(name);
        byte[] ciphertext = SunJce.encrypt(name, isRsa ? Rig.pair(KeyType.RSA).getPublic() : AES, iv, bytes(100));
        try (Rig rig = Rig.tapped()) {
            Key key = rig.stored(isRsa ? "rsa" : "aes");
            rig.cipher(name, DECRYPT_MODE, key, iv).doFinal(ciphertext);
            rig.tap().reset();

            Cipher decryption = rig.cipher(name, DECRYPT_MODE, key, iv);
            assertThat(rig.tap().roundTrips()).isZero();
            assertThat(decryption.doFinal(ciphertext)).isEqualTo(bytes(100));
            assertThat(rig.tap().roundTrips()).isEqualTo(1);
            if (!isRsa) {
                assertThat(rig.cipher(name, ENCRYPT_MODE, key, iv).doFinal(bytes(100)))
                        .isEqualTo(ciphertext);
                assertThat(rig.tap().roundTrips()).isEqualTo(2);
            }
        }
    }

    @Test
    void aPaddedMebibyteTakesOneRoundTrip() throws Exception {
        AlgorithmParameterSpec iv = SunJce.parametersFor(CBC);
        byte[] plaintext = bytes(1 << 20);
        try (Rig rig = Rig.tapped()) {
            Cipher cipher = rig.cipher(CBC, ENCRYPT_MODE, rig.stored("aes"), iv);
            cipher.doFinal();
            rig.tap().reset();

            assertThat(cipher.doFinal(plaintext)).isEqualTo(SunJce.encrypt(CBC, AES, iv, plaintext));
            assertThat(rig.tap().calls("C_Encrypt")).hasSize(1);
        }
    }

    static List<Generation> generations() {
        return Generation.selected();
    }

    @ParameterizedTest
    @MethodSource("generations")
    void aRefusalForAnOldServerSendsNothing(Generation generation) throws Exception {
        try (Rig rig = Rig.tapped(generation)) {
            Key key = rig.stored("aes");
            rig.cipher(CBC, ENCRYPT_MODE, key, null).doFinal();
            rig.tap().reset();
            int connections = rig.tap().connectionsOpened();
            for (String name : List.of("AES/GCM/NoPadding", "AES/CTR/NoPadding")) {
                for (int mode : new int[] {ENCRYPT_MODE, DECRYPT_MODE, WRAP_MODE, UNWRAP_MODE}) {
                    Throwable refusal = catchThrowable(() -> rig.cipher(name, mode, key, SunJce.parametersFor(name)));
                    assertThat(refusal == null).isEqualTo(rig.carriesStructures());
                }
            }
            assertThat(rig.tap().calls()).isEmpty();
            assertThat(rig.cipher(CBC, ENCRYPT_MODE, key, null).doFinal()).hasSize(16);
            assertThat(rig.tap().connectionsOpened()).isEqualTo(connections);
        }
    }

    @Test
    void aGibibyteFitsInASmallHeap() {
        String uri = StandardToken.server(Generation.newest()).uri("web") + "&pin-value=" + SoftHsm.PIN;
        String output = Tools.java(Gibibyte.class, "-Xmx64m")
                .with(uri, HexFormat.of().formatHex(AES.getEncoded()))
                .withTimeLimit(Duration.ofMinutes(3))
                .output();
        assertThat(output.strip()).isEqualTo((1L << 30) + 16 + " bytes agree");
    }

    /** Encrypts on the token and in SunJCE, side by side. */
    static final class Gibibyte {
        private Gibibyte() {}

        public static void main(String[] arguments) throws Exception {
            Provider provider = new Pkcs11RpcProvider().configure(arguments[0]);
            KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
            store.load(null, null);
            Cipher ours = Cipher.getInstance(CBC, provider);
            ours.init(ENCRYPT_MODE, store.getKey("aes", null));
            Cipher theirs = Cipher.getInstance(CBC, "SunJCE");
            theirs.init(
                    ENCRYPT_MODE,
                    new SecretKeySpec(HexFormat.of().parseHex(arguments[1]), "AES"),
                    ours.getParameters());
            byte[] piece = new byte[256 * 1024];
            long agreed = 0;
            for (long done = 0; done < 1L << 30; done += piece.length) {
                agreed += agreed(ours.update(piece), theirs.update(piece));
            }
            System.out.println(agreed + agreed(ours.doFinal(), theirs.doFinal()) + " bytes agree");
        }

        private static int agreed(byte[] ours, byte[] theirs) {
            return Arrays.equals(ours, theirs) ? ours.length : 0;
        }
    }
}

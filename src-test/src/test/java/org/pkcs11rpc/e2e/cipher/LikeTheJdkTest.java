package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.interfaces.RSAPrivateKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.RSAPrivateKeySpec;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.KeyType;

/** Small points on which callers expect what the JDK's providers do. */
class LikeTheJdkTest {
    @ParameterizedTest
    @ValueSource(strings = {"AES/KW/NoPadding", "AES/KW/PKCS5Padding", "AES/KWP/NoPadding"})
    void keyWrapReportsItsIv(String name) throws Exception {
        Rig rig = Rig.softHsm();
        SecretKey key = Rig.aes(16);
        Cipher jdk = SunJce.cipher(name, ENCRYPT_MODE, key, null);
        Cipher ours = rig.cipher(name, ENCRYPT_MODE, key, null);
        assertThat(ours.getIV()).isNotEmpty().isEqualTo(jdk.getIV());
        assertThat(ours.getParameters().getEncoded())
                .isEqualTo(jdk.getParameters().getEncoded());

        byte[] wrapped = ours.doFinal(bytes(24));
        ours.init(DECRYPT_MODE, key, ours.getParameters());
        assertThat(ours.doFinal(wrapped)).isEqualTo(bytes(24));
    }

    @Tag("modules")
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#bothModules")
    void aShortHmacKeyWorksOrIsRefusedAtInit(Rig rig) throws Exception {
        SecretKey key = new SecretKeySpec(bytes(32), "HmacSHA256");
        SecretKey onToken = rig.copy(key);
        Mac mac = Mac.getInstance("HmacSHA512", rig.provider());
        if (rig.toString().startsWith("SoftHSM")) {
            assertThatThrownBy(() -> mac.init(onToken))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContainingAll("32 bytes", "need 64");
        } else {
            Mac jdk = Mac.getInstance("HmacSHA512", "SunJCE");
            jdk.init(key);
            mac.init(onToken);
            assertThat(mac.doFinal(bytes(5))).isEqualTo(jdk.doFinal(bytes(5)));
        }
    }

    @Test
    void aShortHmacKeyIsTriedOnce() throws Exception {
        try (Rig rig = Rig.tappedNss()) {
            SecretKey key = rig.copy(new SecretKeySpec(bytes(16), "HmacSHA256"));
            Mac.getInstance("HmacSHA256", rig.provider()).init(key);
            rig.tap().reset();
            Mac.getInstance("HmacSHA256", rig.provider()).init(key);
            assertThat(rig.tap().calls()).isEmpty();
        }
    }

    @Test
    void anRsaKeyWithoutPrimesIsToldSo() throws Exception {
        Rig rig = Rig.softHsm();
        RSAPrivateKey whole = (RSAPrivateKey) Rig.pair(KeyType.RSA).getPrivate();
        RSAPrivateKeySpec spec = new RSAPrivateKeySpec(whole.getModulus(), whole.getPrivateExponent());
        PrivateKey key = KeyFactory.getInstance("RSA").generatePrivate(spec);
        assertThatThrownBy(() -> KeyFactory.getInstance("RSA", rig.provider()).generatePrivate(spec))
                .isInstanceOf(InvalidKeySpecException.class)
                .hasMessageContaining("has no primes");
        assertThatThrownBy(() ->
                        Signature.getInstance("SHA256withRSA", rig.provider()).initSign(key))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("has no primes");
    }
}

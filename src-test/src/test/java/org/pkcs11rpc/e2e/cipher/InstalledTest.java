package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.SecureRandom;
import java.security.Security;
import java.util.ArrayList;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.KeyType;

/** The provider in the JVM's list, where the JCA chooses for callers who name none. */
class InstalledTest {
    private final Rig rig = Rig.tapped();

    @AfterEach
    void uninstall() {
        Security.removeProvider(rig.provider().getName());
        rig.close();
    }

    @Test
    void inFirstPlaceItLeavesSoftwareKeysAndGeneratorsAlone() throws Exception {
        KeyPair rsa = Rig.pair(KeyType.RSA);
        Security.insertProviderAt(rig.provider(), 1);
        List<Provider> chosen = new ArrayList<>();
        for (String name : rig.algorithms("Cipher")) {
            Cipher cipher = Cipher.getInstance(name);
            int keyBytes = name.startsWith("AES_") ? Integer.parseInt(name.substring(4, 7)) / 8 : 16;
            cipher.init(ENCRYPT_MODE, name.startsWith("RSA") ? rsa.getPublic() : Rig.aes(keyBytes));
            chosen.add(cipher.getProvider());
            chosen.add(Cipher.getInstance(name).getProvider());
        }
        for (String name : List.of("RSA", "EC", "Ed25519", "XDH", "DH")) {
            chosen.add(KeyPairGenerator.getInstance(name).getProvider());
            chosen.add(KeyFactory.getInstance(name).getProvider());
        }
        chosen.add(new SecureRandom().getProvider());
        chosen.add(SecureRandom.getInstanceStrong().getProvider());
        assertThat(chosen)
                .extracting(Provider::getName)
                .doesNotContain(rig.provider().getName());
        assertThat(KeyGenerator.getInstance("AES").generateKey().getEncoded()).isNotNull();
        assertThat(KeyPairGenerator.getInstance("EC")
                        .generateKeyPair()
                        .getPrivate()
                        .getEncoded())
                .isNotNull();
        assertThat(rig.tap().connectionsOpened()).isZero();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, Integer.MAX_VALUE})
    void inAnyPlaceItIsChosenForItsOwnKeys(int place) throws Exception {
        KeyPair rsa = Rig.pair(KeyType.RSA);
        Security.insertProviderAt(rig.provider(), place);
        SecretKey aes = rig.copy(Rig.aes(16));
        PrivateKey privateKey = rig.copy(rsa.getPrivate());
        for (String name : List.of(
                "AES",
                "aes/cbc/pkcs7padding",
                "AES/GCM/NoPadding",
                "AESWrap",
                "2.16.840.1.101.3.4.1.2",
                "RSA",
                "RSA/NONE/PKCS1Padding",
                "RSA/None/OAEPWithSHA256AndMGF1Padding")) {
            boolean isRsa = name.startsWith("RSA");
            Cipher encryption = Cipher.getInstance(name, rig.provider());
            encryption.init(ENCRYPT_MODE, isRsa ? rsa.getPublic() : aes);
            Cipher decryption = Cipher.getInstance(name);
            decryption.init(DECRYPT_MODE, isRsa ? privateKey : aes, encryption.getParameters());
            assertThat(decryption.getProvider().getName())
                    .isEqualTo(rig.provider().getName());
            assertThat(decryption.doFinal(encryption.doFinal(bytes(32))))
                    .as(name)
                    .isEqualTo(bytes(32));
        }
        assertThat(SecureRandom.getInstance("PKCS11RPC").generateSeed(8)).hasSize(8);
    }
}

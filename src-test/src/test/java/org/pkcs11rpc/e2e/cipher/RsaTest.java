package org.pkcs11rpc.e2e.cipher;

import static java.nio.charset.StandardCharsets.UTF_8;
import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.util.List;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.rpc.types.MechanismType;

/** OAEP's parameters, the routes to a decryption, and RSA the other way round. */
@Tag(Modules.TAG)
class RsaTest {
    private static final String OAEP = "RSA/ECB/OAEPPadding";
    private static final String MODULES = "org.pkcs11rpc.e2e.cipher.Rig#bothModules";
    private static final List<String> DIGESTS =
            List.of("SHA-1", "SHA-224", "SHA-256", "SHA-384", "SHA-512", "SHA-512/224", "SHA-512/256");
    private static final long RAW = MechanismType.RSA_X_509.code();

    private final KeyPair pair = Rig.pair(KeyType.RSA);

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void takesEveryDigestMaskDigestAndLabel(Rig rig) throws Exception {
        PrivateKey key = rig.copy(pair.getPrivate());
        for (String digest : DIGESTS) {
            for (String mask : DIGESTS) {
                for (String label : List.of("", "a label")) {
                    OAEPParameterSpec spec = oaep(digest, mask, label);
                    byte[] longest =
                            bytes(254 - 2 * MessageDigest.getInstance(digest).getDigestLength());
                    Cipher encryption = rig.cipher(OAEP, ENCRYPT_MODE, pair.getPublic(), spec);
                    byte[] ciphertext = encryption.doFinal(longest);
                    assertThat(SunJce.decrypt(OAEP, pair.getPrivate(), spec, ciphertext))
                            .isEqualTo(longest);
                    Cipher decryption = Cipher.getInstance("RSA/NONE/OAEPPadding", rig.provider());
                    decryption.init(DECRYPT_MODE, key, encryption.getParameters());
                    assertThat(decryption.doFinal(ciphertext))
                            .as("%s %s %s", digest, mask, label)
                            .isEqualTo(longest);
                    assertThatThrownBy(() -> encryption.doFinal(bytes(longest.length + 1)))
                            .isInstanceOf(IllegalBlockSizeException.class);
                }
            }
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void aLabelMustMatch(Rig rig) throws Exception {
        PrivateKey key = rig.copy(pair.getPrivate());
        byte[] unlabelled = SunJce.encrypt(OAEP, pair.getPublic(), null, bytes(9));
        assertThatThrownBy(() -> rig.cipher(OAEP, DECRYPT_MODE, key, oaep("SHA-1", "SHA-1", "x"))
                        .doFinal(unlabelled))
                .isInstanceOf(BadPaddingException.class);
    }

    @Test
    void withoutRawRsaALabelGoesOnlyToATokenThatHeedsIt() throws Exception {
        OAEPParameterSpec spec = oaep("SHA-1", "SHA-1", "x");
        byte[] unlabelled = SunJce.encrypt(OAEP, pair.getPublic(), null, bytes(9));
        try (Rig softHsm = Rig.tapped(Quirks.withoutMechanisms(RAW));
                Rig nss = Rig.tappedNss(Quirks.withoutMechanisms(RAW))) {
            Cipher ignoring = softHsm.cipher(OAEP, DECRYPT_MODE, softHsm.stored("rsa"), spec);
            assertThatThrownBy(() -> ignoring.doFinal(unlabelled))
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContaining("label");
            Cipher heeding = nss.cipher(OAEP, DECRYPT_MODE, nss.copy(pair.getPrivate()), spec);
            assertThat(heeding.doFinal(SunJce.encrypt(OAEP, pair.getPublic(), spec, bytes(9))))
                    .isEqualTo(bytes(9));
            assertThatThrownBy(() -> heeding.doFinal(unlabelled)).isInstanceOf(BadPaddingException.class);
        }
    }

    @Test
    void padsInTheJvmForATokenWithOnlyRawRsa() throws Exception {
        try (Rig rig = Rig.tapped(Quirks.onlyMechanisms(RAW))) {
            Key key = rig.stored("rsa");
            for (String name : List.of("RSA", OAEP)) {
                Cipher cipher = rig.cipher(name, DECRYPT_MODE, key, null);
                for (int length : new int[] {0, 1, 214}) {
                    assertThat(cipher.doFinal(SunJce.encrypt(name, pair.getPublic(), null, bytes(length))))
                            .isEqualTo(bytes(length));
                }
                assertThatThrownBy(() -> cipher.doFinal(bytes(255))).isInstanceOf(BadPaddingException.class);
            }
            assertThat(rig.cipher("RSA", ENCRYPT_MODE, key, null).doFinal(bytes(51)))
                    .isEqualTo(SunJce.encrypt("RSA", pair.getPrivate(), null, bytes(51)));
        }
    }

    @Test
    void refusesAtInitWhatNoRouteLeadsTo() throws Exception {
        try (Rig rig = Rig.tapped(Quirks.onlyMechanisms(MechanismType.RSA_PKCS.code()))) {
            assertThatThrownBy(() -> rig.cipher(OAEP, DECRYPT_MODE, rig.stored("rsa"), null))
                    .isInstanceOf(InvalidKeyException.class)
                    .hasMessageContaining("CKM_RSA_PKCS_OAEP");
            assertThatThrownBy(() -> rig.cipher(OAEP, ENCRYPT_MODE, rig.stored("rsa"), null))
                    .isInstanceOf(InvalidKeyException.class);
            assertThatThrownBy(() -> rig.cipher("RSA", DECRYPT_MODE, rig.stored("aes"), null))
                    .isInstanceOf(InvalidKeyException.class);
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#all")
    void encryptsWithAPrivateKeyAsConscryptAsks(Rig rig) throws Exception {
        PrivateKey key = rig.copy(pair.getPrivate());
        for (String name : List.of("RSA/ECB/PKCS1Padding", "RSA/ECB/NoPadding")) {
            for (int length : new int[] {0, 1, 51, 245}) {
                byte[] signature = rig.cipher(name, ENCRYPT_MODE, key, null).doFinal(bytes(length));
                assertThat(signature).isEqualTo(SunJce.encrypt(name, pair.getPrivate(), null, bytes(length)));
                assertThat(rig.cipher(name, DECRYPT_MODE, pair.getPublic(), null)
                                .doFinal(signature))
                        .isEqualTo(SunJce.decrypt(name, pair.getPublic(), null, signature));
            }
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void takesAModulusThatIsNotOfWholeBytes(Rig rig) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA", "SunRsaSign");
        generator.initialize(1030);
        KeyPair odd = generator.generateKeyPair();
        for (String name : List.of("RSA", OAEP, "RSA/ECB/OAEPWithSHA-256AndMGF1Padding")) {
            byte[] ciphertext =
                    rig.cipher(name, ENCRYPT_MODE, odd.getPublic(), null).doFinal(bytes(20));
            assertThat(SunJce.decrypt(name, odd.getPrivate(), null, ciphertext)).isEqualTo(bytes(20));
            assertThat(rig.cipher(name, DECRYPT_MODE, odd.getPrivate(), null).doFinal(ciphertext))
                    .isEqualTo(bytes(20));
        }
    }

    @Test
    void publicKeysOpenNoConnection() throws Exception {
        try (Rig rig = Rig.tapped()) {
            assertThat(rig.cipher(OAEP, ENCRYPT_MODE, pair.getPublic(), null).doFinal(bytes(9)))
                    .hasSize(256);
            assertThat(rig.cipher(OAEP, WRAP_MODE, pair.getPublic(), null).wrap(Rig.aes(16)))
                    .hasSize(256);
            assertThat(rig.tap().connectionsOpened()).isZero();
        }
    }

    /** JSSE's own class is not exported, and is known by its name. */
    private static final class TlsRsaPremasterSecretParameterSpec implements AlgorithmParameterSpec {}

    @Test
    void sendsJsseToItsFallbackForAPremasterSecret() {
        Rig rig = Rig.softHsm();
        assertThatThrownBy(() ->
                        rig.cipher("RSA", UNWRAP_MODE, rig.stored("rsa"), new TlsRsaPremasterSecretParameterSpec()))
                .isInstanceOf(InvalidKeyException.class);
    }

    private static OAEPParameterSpec oaep(String digest, String mask, String label) {
        return new OAEPParameterSpec(
                digest, "MGF1", new MGF1ParameterSpec(mask), new PSource.PSpecified(label.getBytes(UTF_8)));
    }
}

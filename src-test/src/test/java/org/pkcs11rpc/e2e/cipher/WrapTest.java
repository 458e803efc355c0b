package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.Signature;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.Cipher;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.SecretKey;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.asn1.ASN1InputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Wrapping and unwrapping, of token keys and of software keys. */
class WrapTest {
    private static final String ALL = "org.pkcs11rpc.e2e.cipher.Rig#all";
    private static final String MODULES = "org.pkcs11rpc.e2e.cipher.Rig#bothModules";
    private static final String KW = "AES/KW/NoPadding";
    private static final String KWP = "AES/KWP/NoPadding";
    private static final SecretKey OUTER = Rig.aes(16);
    private static final SecretKey INNER = Rig.aes(32);

    private final KeyPair rsa = Rig.pair(KeyType.RSA);

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void everyCipherCarriesASoftwareKeyOntoTheToken(Rig rig) throws Exception {
        SecretKey aes = rig.copy(OUTER);
        PrivateKey privateKey = rig.copy(rsa.getPrivate());
        for (String name : rig.algorithms("Cipher")) {
            if (name.matches("AES_(192|256).*|RSA/ECB/NoPadding")) {
                continue; // The first need other keys. Raw RSA gives a whole block, which is no AES key.
            }
            boolean isRsa = name.startsWith("RSA");
            AlgorithmParameterSpec parameters = SunJce.parametersFor(name);
            byte[] wrapped = rig.cipher(name, WRAP_MODE, isRsa ? rsa.getPublic() : aes, parameters)
                    .wrap(INNER);
            if (name.contains("/KW")) {
                assertThat(wrapped).as(name).isEqualTo(SunJce.encrypt(name, OUTER, null, INNER.getEncoded()));
            } else {
                assertThat(SunJce.decrypt(name, isRsa ? rsa.getPrivate() : OUTER, parameters, wrapped))
                        .as(name)
                        .isEqualTo(INNER.getEncoded());
            }
            Key unwrapped = rig.cipher(name, UNWRAP_MODE, isRsa ? privateKey : aes, parameters)
                    .unwrap(wrapped, "AES", Cipher.SECRET_KEY);
            assertIsInner(rig, unwrapped);
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(ALL)
    void wrapsAnExtractableTokenKey(Rig rig) throws Exception {
        SecretKey inner = rig.copy(INNER, TokenKeySpec::extractable);
        for (String name : List.of(KW, KWP)) {
            byte[] expected = SunJce.cipher(name, WRAP_MODE, OUTER, null).wrap(INNER);
            assertThat(rig.cipher(name, WRAP_MODE, rig.copy(OUTER), null).wrap(inner))
                    .isEqualTo(expected);
            assertThat(rig.cipher(name, WRAP_MODE, OUTER, null).wrap(inner)).isEqualTo(expected);
        }
        for (String name : List.of("RSA", "RSA/ECB/OAEPPadding")) {
            byte[] wrapped = rig.cipher(name, WRAP_MODE, rsa.getPublic(), null).wrap(inner);
            assertThat(SunJce.decrypt(name, rsa.getPrivate(), null, wrapped)).isEqualTo(INNER.getEncoded());
        }
    }

    @Test
    void nssAlsoWrapsWithBlockModesAndOtherDigests() throws Exception {
        Rig rig = Rig.nss();
        SecretKey inner = rig.copy(INNER, TokenKeySpec::extractable);
        for (String name : List.of("AES/ECB/NoPadding", "AES/CBC/NoPadding", "AES/CBC/PKCS5Padding")) {
            AlgorithmParameterSpec iv = SunJce.parametersFor(name);
            assertThat(rig.cipher(name, WRAP_MODE, rig.copy(OUTER), iv).wrap(inner))
                    .isEqualTo(SunJce.cipher(name, WRAP_MODE, OUTER, iv).wrap(INNER));
        }
        String oaep = "RSA/ECB/OAEPWithSHA-256AndMGF1Padding";
        byte[] wrapped = rig.cipher(oaep, WRAP_MODE, rsa.getPublic(), null).wrap(inner);
        assertThat(SunJce.decrypt(oaep, rsa.getPrivate(), null, wrapped)).isEqualTo(INNER.getEncoded());
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void carriesPrivateAndPublicKeys(Rig rig) throws Exception {
        SecretKey outer = rig.copy(OUTER);
        for (KeyType type : List.of(KeyType.RSA, KeyType.P256)) {
            KeyPair pair = Rig.pair(type);
            String algorithm = pair.getPublic().getAlgorithm();
            byte[] exported = rig.cipher(KWP, WRAP_MODE, outer, null)
                    .wrap(rig.copy(pair.getPrivate(), TokenKeySpec::extractable));
            // SoftHSM puts zeros after the DER.
            byte[] der = new ASN1InputStream(SunJce.decrypt(KWP, OUTER, null, exported))
                    .readObject()
                    .getEncoded();
            assertSigns(KeyFactory.getInstance(algorithm).generatePrivate(new PKCS8EncodedKeySpec(der)), pair, null);
            assertSigns(
                    rig.cipher(KWP, UNWRAP_MODE, outer, null).unwrap(exported, algorithm, Cipher.PRIVATE_KEY),
                    pair,
                    rig);

            for (String name : List.of(KWP, "AES/GCM/NoPadding")) {
                AlgorithmParameterSpec iv = SunJce.parametersFor(name);
                Cipher unwrapping = rig.cipher(name, UNWRAP_MODE, outer, iv);
                byte[] privateKey = SunJce.cipher(name, WRAP_MODE, OUTER, iv).wrap(pair.getPrivate());
                assertSigns(unwrapping.unwrap(privateKey, algorithm, Cipher.PRIVATE_KEY), pair, rig);
                byte[] publicKey = rig.cipher(name, WRAP_MODE, outer, iv).wrap(pair.getPublic());
                assertThat(unwrapping.unwrap(publicKey, algorithm, Cipher.PUBLIC_KEY))
                        .isEqualTo(pair.getPublic());
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"Ed25519, false, true", "X25519, false, true", "DH, true, false", "EC, true, false"})
    void aPrivateKeyThatTheTokenCannotParseIsNotDecryptedInstead(String algorithm, boolean softHsm, boolean nss)
            throws Exception {
        KeyPair pair = KeyPairGenerator.getInstance(algorithm).generateKeyPair();
        byte[] wrapped = SunJce.cipher(KWP, WRAP_MODE, OUTER, null).wrap(pair.getPrivate());
        for (Rig rig : Rig.bothModules()) {
            Cipher cipher = rig.cipher(KWP, UNWRAP_MODE, OUTER, null);
            if (rig.isNss() ? nss : softHsm) {
                assertThat(cipher.unwrap(wrapped, algorithm, Cipher.PRIVATE_KEY))
                        .isInstanceOf(TokenKey.class)
                        .returns(pair.getPublic().getAlgorithm(), Key::getAlgorithm);
            } else {
                assertThatThrownBy(() -> cipher.unwrap(wrapped, algorithm, Cipher.PRIVATE_KEY))
                        .isInstanceOf(InvalidKeyException.class)
                        .hasMessageContaining("type that the token unwraps");
            }
        }
    }

    @Test
    void anUnwrappedKeyNeverCrossesTheWire() throws Exception {
        try (Rig rig = Rig.tapped()) {
            SecretKey outer = rig.copy(OUTER, spec -> spec.withUses(TokenKeySpec.Use.UNWRAP));
            Key privateKey = rig.stored("rsa");
            rig.tap().reset();
            for (String name : List.of(KW, KWP, "RSA", "RSA/ECB/OAEPPadding")) {
                boolean isRsa = name.startsWith("RSA");
                byte[] wrapped = SunJce.cipher(name, WRAP_MODE, isRsa ? rsa.getPublic() : OUTER, null)
                        .wrap(INNER);
                assertIsInner(
                        rig,
                        rig.cipher(name, UNWRAP_MODE, isRsa ? privateKey : outer, null)
                                .unwrap(wrapped, "AES", Cipher.SECRET_KEY));
            }
            String secret = HexFormat.of().formatHex(INNER.getEncoded());
            assertThat(rig.tap().calls("C_UnwrapKey")).hasSize(4);
            assertThat(rig.tap().calls())
                    .flatMap(call -> List.of(call.request(), call.reply().orElse(Message.NO_REPLY)))
                    .noneMatch(
                            message -> HexFormat.of().formatHex(message.body()).contains(secret));
        }
    }

    @Test
    void aKeyThatOnlyWrapsStillWrapsSoftwareKeys() throws Exception {
        Rig rig = Rig.nss();
        SecretKey outer = rig.copy(OUTER, spec -> spec.withUses(TokenKeySpec.Use.WRAP));
        for (String name : List.of(KW, KWP, "AES/CBC/PKCS5Padding")) {
            AlgorithmParameterSpec iv = SunJce.parametersFor(name);
            assertThat(rig.cipher(name, WRAP_MODE, outer, iv).wrap(INNER))
                    .isEqualTo(SunJce.cipher(name, WRAP_MODE, OUTER, iv).wrap(INNER));
        }
        assertThatThrownBy(() -> rig.cipher(KW, UNWRAP_MODE, outer, null)).isInstanceOf(InvalidKeyException.class);
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void refusesWhatItCannotWrapRightly(Rig rig) throws Exception {
        Cipher kw = rig.cipher(KW, WRAP_MODE, rig.copy(OUTER), null);
        SecretKey uneven = rig.copy(new SecretKeySpec(bytes(20), "HmacSHA1"), TokenKeySpec::extractable);
        assertThatThrownBy(() -> kw.wrap(uneven)).isInstanceOf(IllegalBlockSizeException.class);

        var label = new OAEPParameterSpec("SHA-1", "MGF1", MGF1ParameterSpec.SHA1, new PSource.PSpecified(bytes(3)));
        assertThatThrownBy(() -> rig.cipher("RSA/ECB/OAEPPadding", WRAP_MODE, rsa.getPublic(), label)
                        .wrap(uneven))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("label");
        assertThatThrownBy(
                        () -> rig.cipher(KW, UNWRAP_MODE, OUTER, null).unwrap(bytes(32), "DESede", Cipher.SECRET_KEY))
                .isInstanceOf(NoSuchAlgorithmException.class);
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(ALL)
    void keepsAKeyThatIsNotExtractable(Rig rig) throws Exception {
        assertThatThrownBy(() -> rig.cipher(KW, WRAP_MODE, OUTER, null).wrap(rig.copy(INNER)))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("extractable");
    }

    @Test
    void neverLetsSoftHsmLengthenASecret() throws Exception {
        Rig rig = Rig.softHsm();
        SecretKey uneven = new SecretKeySpec(bytes(20), "HmacSHA1");
        Cipher kwp = rig.cipher(KWP, WRAP_MODE, rig.copy(OUTER), null);
        assertThat(kwp.wrap(uneven))
                .isEqualTo(SunJce.cipher(KWP, WRAP_MODE, OUTER, null).wrap(uneven));
        assertThatThrownBy(() -> kwp.wrap(rig.copy(uneven, TokenKeySpec::extractable)))
                .isInstanceOf(IllegalBlockSizeException.class)
                .hasMessageContaining("multiple of 8");
        assertThatThrownBy(() -> rig.cipher(KWP, ENCRYPT_MODE, OUTER, null).doFinal(bytes(8193)))
                .isInstanceOf(IllegalBlockSizeException.class)
                .hasMessageContaining("8192");
    }

    @Test
    void readsThePaddingOfThisJdksKeyWrap() throws Exception {
        String name = "AES/KW/PKCS5Padding";
        for (int length : new int[] {8, 16, 17, 24}) {
            byte[] wrapped = SunJce.cipher(name, ENCRYPT_MODE, OUTER, null).doFinal(bytes(length));
            assertThat(Rig.softHsm().cipher(name, DECRYPT_MODE, OUTER, null).doFinal(wrapped))
                    .isEqualTo(bytes(length));
        }
    }

    @Test
    void neverTakesAnotherPaddingForKwp() throws Exception {
        try (Rig rig = Rig.tappedNss(Quirks.withoutMechanisms(MechanismType.AES_KEY_WRAP_KWP.code()))) {
            SecretKey outer = rig.copy(OUTER);
            SecretKey inner = rig.copy(INNER, TokenKeySpec::extractable);
            byte[] pkcs5 =
                    SunJce.cipher("AES/KW/PKCS5Padding", WRAP_MODE, OUTER, null).wrap(INNER);
            assertThat(Stream.of(
                            catchThrowable(() ->
                                    rig.cipher(KWP, ENCRYPT_MODE, outer, null).doFinal(bytes(20))),
                            catchThrowable(() ->
                                    rig.cipher(KWP, DECRYPT_MODE, outer, null).doFinal(pkcs5)),
                            catchThrowable(() ->
                                    rig.cipher(KWP, WRAP_MODE, outer, null).wrap(inner)),
                            catchThrowable(() ->
                                    rig.cipher(KWP, UNWRAP_MODE, outer, null).unwrap(pkcs5, "AES", Cipher.SECRET_KEY))))
                    .allSatisfy(refusal -> assertThat(refusal)
                            .isInstanceOf(ProviderException.class)
                            .hasMessageContaining("is not RFC 5649"));
        }
    }

    private static void assertIsInner(Rig rig, Key key) throws GeneralSecurityException {
        assertThat(key).isInstanceOf(TokenKey.class).isInstanceOf(SecretKey.class);
        assertThat(key.getEncoded()).isNull();
        assertThat(rig.cipher("AES", ENCRYPT_MODE, key, null).doFinal(bytes(5)))
                .isEqualTo(SunJce.encrypt("AES", INNER, null, bytes(5)));
    }

    /** On the rig's token, or with no rig in the JDK. */
    private static void assertSigns(Key key, KeyPair pair, Rig rig) throws GeneralSecurityException {
        String name = key.getAlgorithm().equals("RSA") ? "SHA256withRSA" : "SHA256withECDSA";
        assertThat(key instanceof TokenKey).isEqualTo(rig != null);
        Signature signer = rig == null ? Signature.getInstance(name) : Signature.getInstance(name, rig.provider());
        signer.initSign((PrivateKey) key);
        signer.update(bytes(5));
        Signature verifier = Signature.getInstance(name);
        verifier.initVerify(pair.getPublic());
        verifier.update(bytes(5));
        assertThat(verifier.verify(signer.sign())).isTrue();
    }
}

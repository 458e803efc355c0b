package org.pkcs11rpc.e2e.cipher;

import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.PRIVATE_KEY;
import static javax.crypto.Cipher.PUBLIC_KEY;
import static javax.crypto.Cipher.SECRET_KEY;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.security.GeneralSecurityException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.util.Collections;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Unwrapping with a {@link TokenKeySpec}. */
class UnwrapSpecTest {
    private static final String KW = "AES/KW/NoPadding";
    private static final String KWP = "AES/KWP/NoPadding";
    private static final String OAEP = "RSA/ECB/OAEPPadding";
    private static final OAEPParameterSpec SHA256 =
            new OAEPParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, PSource.PSpecified.DEFAULT);
    private static final SecretKey OUTER = Rig.aes(16);
    private static final SecretKey INNER = Rig.aes(32);

    private final KeyPair rsa = Rig.pair(KeyType.RSA);

    @Tag("modules")
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#all")
    void anExtractableKeyIsWrappedAgainUnderAnother(Rig rig) throws Exception {
        SecretKey next = Rig.aes(24);
        Key byAes = rig.cipher(
                        KW,
                        UNWRAP_MODE,
                        rig.copy(OUTER),
                        TokenKeySpec.defaults().extractable())
                .unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY);
        Key byRsa = rig.cipher(
                        OAEP,
                        UNWRAP_MODE,
                        rig.copy(rsa.getPrivate()),
                        TokenKeySpec.ofParameters(SHA256).extractable())
                .unwrap(wrap(OAEP, rsa.getPublic(), SHA256, INNER), "AES", SECRET_KEY);
        for (Key key : List.of(byAes, byRsa)) {
            assertThat(key.getEncoded()).isNull();
            assertThat(rig.cipher(KW, WRAP_MODE, rig.copy(next), null).wrap(key))
                    .isEqualTo(wrap(KW, next, null, INNER));
        }
    }

    @Tag("modules")
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("org.pkcs11rpc.e2e.cipher.Rig#bothModules")
    void anUnwrappedKeyIsSensitiveAndExtractableOnlyOnRequest(Rig rig) throws Exception {
        for (TokenKeySpec spec :
                new TokenKeySpec[] {null, TokenKeySpec.defaults().extractable()}) {
            Cipher unwrapping = rig.cipher(KWP, UNWRAP_MODE, OUTER, spec);
            SecretKey secret = (SecretKey) unwrapping.unwrap(wrap(KWP, OUTER, null, INNER), "AES", SECRET_KEY);
            Key privateKey = unwrapping.unwrap(wrap(KWP, OUTER, null, rsa.getPrivate()), "RSA", PRIVATE_KEY);
            assertThatThrownBy(() ->
                            SecretKeyFactory.getInstance("AES", rig.provider()).getKeySpec(secret, SecretKeySpec.class))
                    .hasMessageContaining("does not reveal");
            Cipher wrapping = rig.cipher(KWP, WRAP_MODE, OUTER, null);
            for (Key key : List.of(secret, privateKey)) {
                if (spec == null) {
                    assertThatThrownBy(() -> wrapping.wrap(key)).hasMessageContaining("not extractable");
                } else {
                    assertThat(wrapping.wrap(key)).isNotEmpty();
                }
            }
        }
    }

    @Test
    void anUnwrappedKeyThatCannotWorkReplacesNoEntry() throws Exception {
        try (Server server = start(false);
                Rig rig = Rig.on(server, "web")) {
            KeyStore store = KeyStore.getInstance("PKCS11RPC", rig.provider());
            store.load(null, null);
            Cipher unwrapping = rig.cipher(KW, UNWRAP_MODE, rig.copy(OUTER), null);
            store.setKeyEntry("data", unwrapping.unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY), null, null);
            Key tooLong =
                    unwrapping.unwrap(wrap(KW, OUTER, null, new SecretKeySpec(bytes(40), "AES")), "AES", SECRET_KEY);

            assertThatThrownBy(() -> store.setKeyEntry("data", tooLong, null, null))
                    .hasMessageContaining("cannot use it");

            assertThat(rig.cipher("AES", ENCRYPT_MODE, rig.stored("data"), null).doFinal(bytes(5)))
                    .isEqualTo(SunJce.encrypt("AES", INNER, null, bytes(5)));
        }
    }

    @Test
    void theKeyHasOnlyTheChosenUses() throws Exception {
        Rig rig = Rig.softHsm();
        Key key = rig.cipher(KW, UNWRAP_MODE, OUTER, TokenKeySpec.defaults().withUses(TokenKeySpec.Use.DECRYPT))
                .unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY);
        assertThat(rig.cipher("AES", DECRYPT_MODE, key, null).doFinal(SunJce.encrypt("AES", INNER, null, bytes(5))))
                .isEqualTo(bytes(5));
        assertThatThrownBy(() -> rig.cipher("AES", ENCRYPT_MODE, key, null)).hasMessageContaining("CKA_ENCRYPT");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aPermanentKeyIsThereForAnotherProvider(boolean nss) throws Exception {
        try (Server server = start(nss);
                Rig rig = Rig.on(server, nss ? NssToken.LABEL : "web")) {
            TokenKeySpec permanent = TokenKeySpec.defaults().permanent();
            Key outer = rig.copy(OUTER);
            Key byAes = rig.cipher(KW, UNWRAP_MODE, outer, permanent.withLabel("by AES"))
                    .unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY);
            assertThat(((TokenKey) byAes).isPermanent()).isTrue();
            rig.cipher(
                            OAEP,
                            UNWRAP_MODE,
                            rsa.getPrivate(),
                            TokenKeySpec.ofParameters(SHA256).permanent().withLabel("by RSA"))
                    .unwrap(wrap(OAEP, rsa.getPublic(), SHA256, INNER), "AES", SECRET_KEY);
            KeyPair pair = KeyPairGenerator.getInstance("RSA").generateKeyPair();
            rig.cipher(KWP, UNWRAP_MODE, outer, permanent.withLabel("signer"))
                    .unwrap(wrap(KWP, OUTER, null, pair.getPrivate()), "RSA", PRIVATE_KEY);

            try (Rig other = rig.with("")) {
                for (String alias : List.of("by AES", "by RSA")) {
                    assertThat(other.cipher("AES", ENCRYPT_MODE, other.stored(alias), null)
                                    .doFinal(bytes(5)))
                            .isEqualTo(SunJce.encrypt("AES", INNER, null, bytes(5)));
                }
                assertThat(other.cipher("RSA", ENCRYPT_MODE, other.stored("signer"), null)
                                .doFinal(bytes(5)))
                        .isEqualTo(SunJce.encrypt("RSA", pair.getPrivate(), null, bytes(5)));
            }
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aPrivateKeyHasOnlyTheChosenUsesAndLeavesItsTwinAlone(boolean nss) throws Exception {
        try (Server server = start(nss);
                Rig rig = Rig.on(server, nss ? NssToken.LABEL : "web")) {
            rig.copy(rsa.getPrivate(), spec -> spec.permanent().withLabel("twin"));
            TokenKeySpec signOnly = TokenKeySpec.defaults().withUses(TokenKeySpec.Use.SIGN);
            for (TokenKeySpec spec : List.of(signOnly, signOnly.permanent().withLabel("signer"))) {
                Key key = rig.cipher(KWP, UNWRAP_MODE, OUTER, spec)
                        .unwrap(wrap(KWP, OUTER, null, rsa.getPrivate()), "RSA", PRIVATE_KEY);
                assertThatThrownBy(() -> rig.cipher("RSA", DECRYPT_MODE, key, null))
                        .hasMessageContaining("CKA_DECRYPT");
            }
            assertThat(aliases(rig)).contains("twin", "signer");
            assertThat(rig.cipher("RSA", DECRYPT_MODE, rig.stored("twin"), null)
                            .doFinal(SunJce.encrypt("RSA", rsa.getPublic(), null, bytes(5))))
                    .isEqualTo(bytes(5));
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aPermanentEcKeySigns(boolean nss) throws Exception {
        try (Server server = start(nss);
                Rig rig = Rig.on(server, nss ? NssToken.LABEL : "web")) {
            KeyPair pair = Rig.pair(KeyType.P256);
            rig.cipher(
                            KWP,
                            UNWRAP_MODE,
                            OUTER,
                            TokenKeySpec.defaults().permanent().withLabel("signer"))
                    .unwrap(wrap(KWP, OUTER, null, pair.getPrivate()), "EC", PRIVATE_KEY);
            Signature signer = Signature.getInstance("SHA256withECDSA", rig.provider());
            signer.initSign((PrivateKey) rig.stored("signer"));
            Signature verifier = Signature.getInstance("SHA256withECDSA");
            verifier.initVerify(pair.getPublic());
            assertThat(verifier.verify(signer.sign())).isTrue();
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aFailureLeavesTheTokenAsItWas(boolean nss) throws Exception {
        try (Server server = start(nss);
                Rig rig = Rig.on(server, nss ? NssToken.LABEL : "web")) {
            TokenKeySpec spec = TokenKeySpec.defaults().permanent().withLabel("data");
            Cipher cipher = rig.cipher(KW, UNWRAP_MODE, OUTER, spec);
            List<String> before = aliases(rig);
            assertThatThrownBy(() -> cipher.unwrap(bytes(40), "AES", SECRET_KEY))
                    .isInstanceOf(InvalidKeyException.class);
            assertThatThrownBy(() -> cipher.unwrap(wrap(KW, OUTER, null, INNER), "RSA", PRIVATE_KEY))
                    .isInstanceOf(InvalidKeyException.class);
            assertThatThrownBy(() -> cipher.unwrap(wrap(KW, OUTER, null, Rig.aes(64)), "AES", SECRET_KEY))
                    .isInstanceOf(InvalidKeyException.class);
            assertThat(aliases(rig)).isEqualTo(before);

            cipher.unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY);
            assertThatThrownBy(() -> cipher.unwrap(wrap(KW, OUTER, null, OUTER), "AES", SECRET_KEY))
                    .hasMessageContaining("has an entry pkcs11:object=data already");
            assertThat(rig.cipher("AES", ENCRYPT_MODE, rig.stored("data"), null).doFinal(bytes(5)))
                    .isEqualTo(SunJce.encrypt("AES", INNER, null, bytes(5)));
        }
    }

    @Test
    void aKeyThatCannotBeRestrictedIsDestroyed() throws Exception {
        try (Rig rig = Rig.tappedNss()) {
            Cipher cipher = rig.cipher(
                    KWP, UNWRAP_MODE, rig.copy(OUTER), TokenKeySpec.defaults().withUses(TokenKeySpec.Use.SIGN));
            rig.tap().on("C_SetAttributeValue", Interceptor.fail(Ckr.ACTION_PROHIBITED));
            rig.tap().reset();
            assertThatThrownBy(() -> cipher.unwrap(wrap(KWP, OUTER, null, rsa.getPrivate()), "RSA", PRIVATE_KEY))
                    .hasMessageContaining("CKR_ACTION_PROHIBITED");
            rig.copy(INNER); // The server answers in order, so it has destroyed the key by now.
            assertThat(rig.tap().callNames()).containsSubsequence("C_SetAttributeValue", "C_DestroyObject");
        }
    }

    @Test
    void aPermanentKeyIsNotUnwrappedTwiceAfterALostReply() throws Exception {
        try (Server server = start(false);
                Tap tap = Tap.before(server);
                Pkcs11RpcProvider provider =
                        new Pkcs11RpcProvider().configure(tap.uri("web") + "&pin-value=" + SoftHsm.PIN)) {
            tap.on("C_UnwrapKey", Interceptor.cutAfter());
            Cipher cipher = Cipher.getInstance(KW, provider);
            cipher.init(UNWRAP_MODE, OUTER, TokenKeySpec.defaults().permanent());
            assertThatThrownBy(() -> cipher.unwrap(wrap(KW, OUTER, null, INNER), "AES", SECRET_KEY))
                    .hasMessageContaining("The outcome of a write to the token is unknown");
            assertThat(tap.calls("C_UnwrapKey")).hasSize(1);
        }
    }

    @Test
    void refusesASpecThatCannotApply() throws Exception {
        Rig rig = Rig.softHsm();
        for (int mode : new int[] {ENCRYPT_MODE, DECRYPT_MODE, WRAP_MODE}) {
            assertThatThrownBy(() -> rig.cipher(KW, mode, OUTER, TokenKeySpec.defaults()))
                    .isInstanceOf(InvalidAlgorithmParameterException.class)
                    .hasMessageContaining("only to unwrap");
        }
        for (TokenKeySpec spec : List.of(TokenKeySpec.ofSize(128), TokenKeySpec.ofKey((SecretKeySpec) INNER))) {
            assertThatThrownBy(() -> rig.cipher(KW, UNWRAP_MODE, OUTER, spec))
                    .isInstanceOf(InvalidAlgorithmParameterException.class)
                    .hasMessageContaining("TokenKeySpec.defaults()");
        }
        assertThatThrownBy(() -> rig.cipher(KWP, UNWRAP_MODE, OUTER, TokenKeySpec.defaults())
                        .unwrap(wrap(KWP, OUTER, null, rsa.getPublic()), "RSA", PUBLIC_KEY))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("Public keys stay in the JVM");
    }

    private static Server start(boolean nss) {
        return nss
                ? Server.startRemote(Generation.newest(), NssToken.create())
                : Server.start(Generation.newest(), StandardToken.copy());
    }

    private static List<String> aliases(Rig rig) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", rig.provider());
        store.load(null, null);
        return Collections.list(store.aliases());
    }

    private static byte[] wrap(String name, Key outer, AlgorithmParameterSpec parameters, Key inner)
            throws GeneralSecurityException {
        return SunJce.cipher(name, WRAP_MODE, outer, parameters).wrap(inner);
    }
}

package org.pkcs11rpc.e2e.cipher;

import static java.nio.charset.StandardCharsets.UTF_8;
import static javax.crypto.Cipher.DECRYPT_MODE;
import static javax.crypto.Cipher.ENCRYPT_MODE;
import static javax.crypto.Cipher.PRIVATE_KEY;
import static javax.crypto.Cipher.SECRET_KEY;
import static javax.crypto.Cipher.UNWRAP_MODE;
import static javax.crypto.Cipher.WRAP_MODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.io.ByteArrayInputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.Provider;
import java.security.spec.AlgorithmParameterSpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** {@code x-unwrap=readable}, and how the default points to it. */
class ReadableUnwrapTest {
    private static final String READABLE = "&x-unwrap=readable";
    private static final String ALL = "org.pkcs11rpc.e2e.cipher.Rig#all";
    private static final String MODULES = "org.pkcs11rpc.e2e.cipher.Rig#bothModules";
    private static final String OAEP = "RSA/ECB/OAEPWithSHA-256AndMGF1Padding";
    private static final String KW = "AES/KW/NoPadding";
    private static final String GCM = "AES/GCM/NoPadding";
    private static final SecretKey OUTER = Rig.aes(16);

    private final KeyPair rsa = Rig.pair(KeyType.RSA);

    @Tag("modules")
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(ALL)
    void aSecretOfAnyLengthAndNameBecomesASoftwareKey(Rig shared) throws Exception {
        try (Rig rig = shared.with(READABLE)) {
            Key aes = rig.copy(OUTER);
            Key privateKey = rig.copy(rsa.getPrivate());
            for (String name : List.of("RSA", "RSA/ECB/OAEPPadding", OAEP, KW, "AES/CBC/PKCS5Padding")) {
                boolean isRsa = name.startsWith("RSA");
                AlgorithmParameterSpec iv = SunJce.parametersFor(name);
                Cipher unwrapping = rig.cipher(name, UNWRAP_MODE, isRsa ? privateKey : aes, iv);
                for (SecretKey inner :
                        List.of(Rig.aes(16), Rig.aes(48), Rig.aes(64), new SecretKeySpec(bytes(24), "DESede"))) {
                    byte[] wrapped = SunJce.cipher(name, WRAP_MODE, isRsa ? rsa.getPublic() : OUTER, iv)
                            .wrap(inner);
                    assertThat(unwrapping.unwrap(wrapped, inner.getAlgorithm(), SECRET_KEY))
                            .as(name)
                            .isExactlyInstanceOf(SecretKeySpec.class)
                            .isEqualTo(inner);
                }
            }
        }
    }

    @Test
    void aKeyFollowsTheStoreThatItCameFrom() throws Exception {
        String uri = StandardToken.server(Generation.newest()).uri("web") + "&pin-value=" + SoftHsm.PIN;
        for (String own : List.of("", READABLE)) {
            try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(uri + own)) {
                Key readable = rsaKey(provider, uri + READABLE);
                Key plain = rsaKey(provider, uri);
                assertThat(unwrap(provider, readable, Rig.aes(32))).isEqualTo(Rig.aes(32));
                assertThat(unwrap(provider, plain, Rig.aes(32))).isInstanceOf(TokenKey.class);
            }
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void aKeyThatMayNotDecryptRevealsNothing(Rig shared) throws Exception {
        try (Rig rig = shared.with(READABLE)) {
            Key aes = rig.copy(OUTER, spec -> spec.withUses(TokenKeySpec.Use.UNWRAP));
            Key privateKey = rig.copy(rsa.getPrivate(), spec -> spec.withUses(TokenKeySpec.Use.UNWRAP));
            for (String name : List.of(KW, "AES/KWP/NoPadding", "RSA", "RSA/ECB/OAEPPadding")) {
                boolean isRsa = name.startsWith("RSA");
                Key key = isRsa ? privateKey : aes;
                byte[] wrapped = SunJce.cipher(name, WRAP_MODE, isRsa ? rsa.getPublic() : OUTER, null)
                        .wrap(Rig.aes(32));
                assertThatThrownBy(
                                () -> rig.cipher(name, UNWRAP_MODE, key, null).unwrap(wrapped, "AES", SECRET_KEY))
                        .isInstanceOf(InvalidKeyException.class)
                        .hasMessageContainingAll("x-unwrap=readable", "CKA_DECRYPT");
                assertThat(rig.cipher(name, UNWRAP_MODE, key, TokenKeySpec.defaults())
                                .unwrap(wrapped, "AES", SECRET_KEY))
                        .isInstanceOf(TokenKey.class);
            }
        }
    }

    @Test
    void thatRefusalIsLoggedOnceSinceLibrariesSwallowIt() throws Exception {
        try (Rig rig = Rig.softHsm().with(READABLE);
                Logs logs = new Logs()) {
            Key key = rig.copy(rsa.getPrivate(), spec -> spec.withUses(TokenKeySpec.Use.UNWRAP));
            Cipher cipher = rig.cipher("RSA", UNWRAP_MODE, key, null);
            for (int i = 0; i < 2; i++) {
                assertThatThrownBy(() -> cipher.unwrap(bytes(256), "AES", SECRET_KEY))
                        .hasMessageContaining("CKA_DECRYPT");
            }
            assertThat(logs.shownByDefault()).singleElement().asString().contains("x-unwrap=readable", "CKA_DECRYPT");
        }
    }

    @Test
    void aTokenThatCannotDecryptUnwrapsAReadableObjectInstead() throws Exception {
        int flagsOffset = 2 * Long.BYTES;
        long ckfDecrypt = 0x200;
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            tap.on("C_GetMechanismInfo", exchange -> {
                Message reply = exchange.forward();
                return reply.code() == Ckr.OK
                        ? reply.withU64(flagsOffset, reply.u64(flagsOffset) & ~ckfDecrypt)
                        : reply;
            });
            Cipher cipher = Cipher.getInstance("RSA/ECB/OAEPPadding", provider);
            cipher.init(UNWRAP_MODE, rsaKey(provider, tap.uri("web") + "&pin-value=" + SoftHsm.PIN + READABLE));
            byte[] wrapped = SunJce.cipher("RSA/ECB/OAEPPadding", WRAP_MODE, rsa.getPublic(), null)
                    .wrap(Rig.aes(64));
            assertThat(cipher.unwrap(wrapped, "AES", SECRET_KEY)).isEqualTo(Rig.aes(64));
            assertThat(tap.callNames()).contains("C_UnwrapKey").doesNotContain("C_Decrypt");
        }
    }

    @Test
    void aPrivateKeyStillStaysOnTheToken() throws Exception {
        try (Rig rig = Rig.softHsm().with(READABLE)) {
            byte[] wrapped = SunJce.cipher("AESWrapPad", WRAP_MODE, OUTER, null).wrap(rsa.getPrivate());
            assertThat(rig.cipher("AESWrapPad", UNWRAP_MODE, OUTER, null).unwrap(wrapped, "RSA", PRIVATE_KEY))
                    .isInstanceOf(TokenKey.class);
        }
    }

    /** Bad PKCS#1 padding gives a key on a token with implicit rejection, so only the failures are compared. */
    @Tag("modules")
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(MODULES)
    void everyBadWrappedKeyFailsAlike(Rig shared) throws Exception {
        try (Rig rig = shared.with(READABLE)) {
            Key privateKey = rig.copy(rsa.getPrivate());
            for (String name : List.of("RSA", OAEP)) {
                byte[] empty = SunJce.encrypt(name, rsa.getPublic(), null, new byte[0]);
                byte[] tooGreat = new byte[empty.length];
                Arrays.fill(tooGreat, (byte) -1);
                List<byte[]> bad = new ArrayList<>(List.of(empty, tooGreat, bytes(empty.length + 1)));
                for (byte[] start : new byte[][] {{0, 1}, {1, 2}, {0, 2, 0}}) {
                    bad.add(SunJce.encrypt(
                            "RSA/ECB/NoPadding", rsa.getPublic(), null, Arrays.copyOf(start, empty.length)));
                }
                Cipher cipher = rig.cipher(name, UNWRAP_MODE, privateKey, null);
                List<Throwable> failures = bad.stream()
                        .map(wrapped -> catchThrowable(() -> cipher.unwrap(wrapped, "AES", SECRET_KEY)))
                        .filter(Objects::nonNull)
                        .toList();
                assertThat(failures)
                        .hasSizeGreaterThanOrEqualTo(name.equals(OAEP) ? bad.size() : 3)
                        .allSatisfy(failure -> assertThat(failure)
                                .isExactlyInstanceOf(InvalidKeyException.class)
                                .hasNoCause()
                                .hasMessage(failures.get(0).getMessage())
                                .returns(failures.get(0).getStackTrace(), Throwable::getStackTrace));
            }
        }
    }

    /** Libraries that name one provider for everything do this with a content key. */
    @Test
    void softwareSecretsStayInTheJvmThoughTheProviderIsNamed() throws Exception {
        Server old = StandardToken.server(Generation.selected().get(0));
        try (Tap tap = Tap.before(old);
                Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            rsaKey(provider, tap.uri("web") + "&pin-value=" + SoftHsm.PIN + READABLE);
            tap.reset();
            for (String name : List.of(GCM, "AES_128/GCM/NoPadding", "AES/CBC/PKCS5Padding", "AES/CTR/NoPadding")) {
                Cipher cipher = Cipher.getInstance(name, provider);
                cipher.init(ENCRYPT_MODE, OUTER);
                byte[] ciphertext = cipher.doFinal(bytes(40));
                Cipher jdk = Cipher.getInstance(name, "SunJCE");
                jdk.init(DECRYPT_MODE, OUTER, cipher.getParameters());
                assertThat(jdk.doFinal(ciphertext)).isEqualTo(bytes(40));

                cipher.init(DECRYPT_MODE, OUTER, cipher.getParameters());
                ByteBuffer plaintext = ByteBuffer.allocate(cipher.getOutputSize(ciphertext.length));
                cipher.update(ByteBuffer.wrap(ciphertext), plaintext);
                assertThat(plaintext.put(cipher.doFinal()).flip()).isEqualTo(ByteBuffer.wrap(bytes(40)));
            }
            Mac mac = Mac.getInstance("HmacSHA512", provider);
            Mac jdk = Mac.getInstance("HmacSHA512", "SunJCE");
            mac.init(OUTER);
            jdk.init(OUTER);
            mac.update(bytes(3));
            mac.reset();
            assertThat(mac.doFinal(bytes(9))).isEqualTo(jdk.doFinal(bytes(9)));
            assertThat(tap.calls()).isEmpty();
        }
    }

    @Test
    void oneCipherServesSoftwareAndTokenKeysInTurn() throws Exception {
        try (Rig rig = Rig.softHsm().with(READABLE)) {
            GCMParameterSpec iv = new GCMParameterSpec(128, bytes(12));
            Cipher cipher = Cipher.getInstance(GCM, rig.provider());
            for (int length : new int[] {16, 24, 32}) {
                Cipher jdk = SunJce.cipher(GCM, ENCRYPT_MODE, Rig.aes(length), iv);
                cipher.init(ENCRYPT_MODE, length == 24 ? rig.copy(Rig.aes(length)) : Rig.aes(length), iv);
                cipher.updateAAD(bytes(7));
                jdk.updateAAD(bytes(7));
                assertThat(cipher.doFinal(bytes(9))).isEqualTo(jdk.doFinal(bytes(9)));
            }
            assertThatThrownBy(() -> cipher.init(ENCRYPT_MODE, Rig.aes(32), iv))
                    .isInstanceOf(InvalidAlgorithmParameterException.class);
        }
    }

    @Test
    void byDefaultOneWarningNamesTheSetting() throws Exception {
        try (Rig rig = Rig.softHsm().with("");
                Logs logs = new Logs()) {
            Key privateKey = rig.stored("rsa");
            Key first = unwrap(rig.provider(), privateKey, Rig.aes(32));
            rig.cipher("AES", ENCRYPT_MODE, first, null).doFinal(bytes(5));
            assertThat(rig.copy(OUTER).getEncoded()).isNull();
            assertThat(logs.shownByDefault()).noneMatch(line -> line.contains("x-unwrap"));

            assertThat(first.getEncoded()).isNull();
            assertThat(unwrap(rig.provider(), rig.stored("rsa"), Rig.aes(16)).getEncoded())
                    .isNull();
            assertThat(logs.shownByDefault())
                    .filteredOn(line -> line.contains("x-unwrap=readable"))
                    .singleElement()
                    .asString()
                    .startsWith("WARNING");
        }
    }

    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource(ALL)
    void byDefaultErrorsNameTheSetting(Rig rig) throws Exception {
        Key privateKey = rig.copy(rsa.getPrivate());
        SecretKey unwrapped = (SecretKey) unwrap(rig.provider(), privateKey, Rig.aes(32));
        List<Throwable> failures = new ArrayList<>(Arrays.asList(
                catchThrowable(
                        () -> Mac.getInstance("HmacSHA256", rig.provider()).init(unwrapped)),
                catchThrowable(() ->
                        SecretKeyFactory.getInstance("AES", rig.provider()).getKeySpec(unwrapped, SecretKeySpec.class)),
                catchThrowable(() -> unwrap(rig.provider(), privateKey, new SecretKeySpec(bytes(24), "DESede")))));
        if (!rig.isNss()) {
            failures.add(catchThrowable(() -> unwrap(rig.provider(), privateKey, Rig.aes(64))));
        }
        if (!rig.carriesStructures()) {
            failures.add(catchThrowable(() -> rig.cipher(GCM, ENCRYPT_MODE, unwrapped, null)));
        }
        assertThat(failures)
                .allSatisfy(failure -> assertThat(failure)
                        .isInstanceOf(GeneralSecurityException.class)
                        .message()
                        .containsOnlyOnce("x-unwrap=readable"));
    }

    private static Key rsaKey(Provider provider, String descriptor) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(new ByteArrayInputStream(descriptor.getBytes(UTF_8)), null);
        return store.getKey("rsa", null);
    }

    private Key unwrap(Provider provider, Key privateKey, SecretKey inner) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance(OAEP, provider);
        cipher.init(UNWRAP_MODE, privateKey);
        return cipher.unwrap(
                SunJce.cipher(OAEP, WRAP_MODE, rsa.getPublic(), null).wrap(inner), inner.getAlgorithm(), SECRET_KEY);
    }
}

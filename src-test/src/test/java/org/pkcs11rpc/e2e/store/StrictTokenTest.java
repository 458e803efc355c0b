package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Security;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Tokens that accept fewer templates than SoftHSM2, imitated in front of it. */
class StrictTokenTest {
    private static final long TEMPLATE_INCONSISTENT = 0xd1;
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final String SESSION_OBJECT = flag(AttributeType.TOKEN, false);

    @AutoClose
    private final Stores stores = new Stores();

    private final Server server = stores.serveEmpty("SoftHSM");
    private final Tap tap = stores.own(Tap.before(server));
    private final Authority authority = Authority.root("root");

    StrictTokenTest() throws Exception {}

    @Test
    void whereAKeyMayHaveOnlyOneUseItSignsAndTheLogSaysSo() throws Exception {
        refuse(request -> request.contains(flag(AttributeType.SIGN, true))
                && Stream.of(AttributeType.DECRYPT, AttributeType.UNWRAP, AttributeType.DERIVE)
                        .anyMatch(use -> request.contains(flag(use, true))));
        KeyStore store = load("");
        Logs logs = stores.own(new Logs());

        Stores.put(store, "imported", RSA);
        authority.put(store, "generated", generate(store)).assertAt(store, "generated");

        Stores.assertHolds(store, "imported", RSA);
        assertThat(logs.shownByDefault())
                .hasSize(2)
                .allSatisfy(line -> assertThat(line).contains("can only sign", "x-key-uses"));
        assertThat(privateKeys())
                .doesNotContainPattern("Usage:.*(decrypt|derive)")
                .doesNotContainPattern("(?<!never )extractable");
    }

    @Test
    void theUriChoosesUsesAndAttributes() throws Exception {
        KeyStore store = load("&x-key-uses=decrypt,derive&x-private-attribute=CKA_EXTRACTABLE=true");

        Stores.put(store, "imported", RSA);
        authority.put(store, "generated", generate(store));

        assertThat(privateKeys())
                .containsPattern("Usage: +decrypt")
                .containsPattern("Usage: +(signRecover, )?derive")
                .doesNotContainPattern("Usage:.*sign\\b")
                .doesNotContain("never extractable");
    }

    @Test
    void chosenUsesAreNeverGivenUp() throws Exception {
        refuse(request -> request.contains(flag(AttributeType.DECRYPT, true)));

        assertThatThrownBy(() -> Stores.put(load("&x-key-uses=sign,decrypt"), "web", RSA))
                .hasMessageContaining("CKR_TEMPLATE_INCONSISTENT");

        assertThat(RawObjects.list(server)).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "x-key-uses=sing, sign",
        "x-private-attribute=CKA_NONE=true, CKA_DERIVE=false",
        "x-secret-attribute=CKA_SIGN=yes, true or false",
        "x-public-attribute=CKA_LABEL=00, differs from key to key",
        "x-call-bytes=8, at least 64"
    })
    void aBadSettingNamesItsRemedy(String setting, String remedy) {
        assertThatThrownBy(() -> load("&" + setting)).hasMessageContaining(remedy);
    }

    @Test
    void anEntryIsStoredWithoutAPublicKeyObjectIfTheTokenRefusesOne() throws Exception {
        refuse(request -> request.contains(flag(AttributeType.VERIFY, true)));

        Expected entry = authority.put(load(""), "web");

        entry.assertAt(load(""), "web");
        assertThat(RawObjects.list(server)).containsExactly("CERTIFICATE:", "CERTIFICATE:web", "PRIVATE_KEY:web");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void withoutSessionKeysOnlyTheStoredKeyStays(boolean ignoresTheRequest) throws Exception {
        withoutSessionKeys(ignoresTheRequest);
        KeyStore store = load("");
        KeyPair stored = generate(store);
        KeyPair destroyed = generate(store);
        assertThat(RawObjects.list(server)).hasSize(4).allMatch(object -> object.contains(":pkcs11rpc-temporary-"));
        server.restart();

        Expected entry = authority.put(store, "web", stored);
        destroyed.getPrivate().destroy();
        stored.getPrivate().destroy();

        entry.assertAt(load(""), "web");
        assertThat(RawObjects.list(server))
                .containsExactly("CERTIFICATE:", "CERTIFICATE:web", "PRIVATE_KEY:web", "PUBLIC_KEY:web");
    }

    @Test
    void withoutSessionKeysAFailedReplacementKeepsBothKeys() throws Exception {
        withoutSessionKeys(false);
        KeyStore store = load("");
        Expected old = authority.put(store, "web", generate(store));
        KeyPair next = generate(store);
        List<String> before = RawObjects.list(server);
        tap.on("C_SetAttributeValue", Interceptor.fail(Ckr.DEVICE_MEMORY).onlyAt(2));

        assertThatThrownBy(() -> authority.put(store, "web", next)).hasMessageContaining("CKR_DEVICE_MEMORY");

        old.assertAt(store, "web");
        assertThat(RawObjects.list(server)).isEqualTo(before);
        authority.put(store, "web", next).assertAt(store, "web");
    }

    @Test
    void withoutSessionKeysAnUnreachableKeyIsRemoved() throws Exception {
        withoutSessionKeys(false);
        KeyStore store = load("");
        assertThat(generate(store).getPrivate()).isInstanceOf(TokenKey.class);

        Await.until("the key is removed", () -> {
            System.gc();
            return tap.calls("C_DestroyObject").size() == 2;
        });

        assertThat(Stores.aliases(store)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void withoutSessionKeysClosingOrLoggingOutRemovesAKeyThatWasNotStored(boolean closes) throws Exception {
        withoutSessionKeys(false);
        KeyStore store = load("");
        KeyPair pair = generate(store);
        assertThat(RawObjects.list(server)).hasSize(2);

        try {
            if (closes) {
                ((Pkcs11RpcProvider) store.getProvider()).close();
            } else {
                ((Pkcs11RpcProvider) store.getProvider()).logout();
            }

            assertThat(RawObjects.list(server)).isEmpty();
        } finally {
            Reference.reachabilityFence(pair);
        }
    }

    @Test
    void withoutSessionKeysARemovalThatFailsIsRepeatedOnClosing() throws Exception {
        withoutSessionKeys(false);
        KeyStore store = load("");
        tap.on("C_DestroyObject", Interceptor.fail(Ckr.FUNCTION_FAILED).once());
        generate(store).getPrivate().destroy();

        ((Pkcs11RpcProvider) store.getProvider()).close();

        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void anUnmodifiableKeyIsStillStoredAndUsesForKeyPairsSpareAesKeys() throws Exception {
        KeyStore store = load("&x-key-uses=sign&x-private-attribute=CKA_MODIFIABLE=false");

        authority.put(store, "web", generate(store)).assertAt(store, "web");
        Key aes = new SecretKeySpec(StandardToken.aesKey(), "AES");
        store.setKeyEntry("aes", aes, null, null);

        try (RawObjects raw = new RawObjects(server, true)) {
            assertThatThrownBy(() -> raw.change(
                            ObjectClass.PRIVATE_KEY,
                            "web",
                            Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("other"))))
                    .hasMessageContaining("CKR_");
        }
        new Expected.Secret(Expected.Secret.answerOf(aes, Security.getProvider("SunJCE"))).assertAt(store, "aes");
    }

    /** A card ignores {@code CKA_TOKEN=false}, and an HSM refuses it. Neither can copy a key. */
    private void withoutSessionKeys(boolean ignoresTheRequest) {
        tap.on("C_CopyObject", Interceptor.fail(Ckr.FUNCTION_NOT_SUPPORTED));
        if (ignoresTheRequest) {
            tap.intercept(Quirks.replacing(SESSION_OBJECT, flag(AttributeType.TOKEN, true), "C_GenerateKeyPair"));
        } else {
            refuse(request -> request.contains(SESSION_OBJECT));
        }
    }

    private void refuse(Predicate<String> template) {
        for (String call : List.of("C_CreateObject", "C_GenerateKeyPair")) {
            tap.on(
                    call,
                    exchange -> template.test(new String(exchange.request().body(), ISO_8859_1))
                            ? Message.error(TEMPLATE_INCONSISTENT)
                            : exchange.forward());
        }
    }

    /** A flag as the wire has it: its type, "valid", its length and its value. */
    private static String flag(AttributeType<Boolean> type, boolean value) {
        return new String(
                ByteBuffer.allocate(10)
                        .putInt((int) type.code())
                        .put((byte) 1)
                        .putInt(1)
                        .put((byte) (value ? 1 : 0))
                        .array(),
                ISO_8859_1);
    }

    private KeyStore load(String settings) throws Exception {
        return stores.load(Stores.uriOf(tap) + settings);
    }

    private String privateKeys() {
        return Stores.toolFor(server).pkcs11Tool("--list-objects", "--type", "privkey");
    }

    private static KeyPair generate(KeyStore store) throws Exception {
        return KeyPairGenerator.getInstance("EC", store.getProvider()).generateKeyPair();
    }
}

package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.NotSerializableException;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyStore;
import java.security.UnrecoverableEntryException;
import java.security.UnrecoverableKeyException;
import java.security.interfaces.ECKey;
import java.security.interfaces.EdECKey;
import java.security.interfaces.RSAKey;
import java.security.interfaces.RSAPrivateKey;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** The standard token, which outside tools filled, as a key store. */
@Tag(Modules.TAG)
class ReadingTest {
    @AutoClose
    private final Stores stores = new Stores();

    static List<Generation> generations() {
        return Generation.selected();
    }

    private static String uri() {
        return StandardToken.server(Generation.newest()).uri(StandardToken.LABEL);
    }

    @Tag("containers")
    @ParameterizedTest
    @MethodSource("generations")
    void listsEveryKeyWithItsChainInFewRoundTrips(Generation generation) throws Exception {
        Tap tap = stores.own(Tap.before(StandardToken.server(generation)));
        KeyStore store = stores.load(tap.uri(StandardToken.LABEL));

        assertThat(Stores.aliases(store))
                .containsExactly(
                        "brainpool", "ec", "ed25519", "ed448", "p384", "p521", "rsa", "secp256k1", "aes", "hmac");
        for (KeyType type : KeyType.values()) {
            assertThat(store.getCertificateChain(type.label()))
                    .containsExactly(StandardToken.identity(type).x509Chain());
            assertThat(store.getEntry(type.label(), null)).isInstanceOf(KeyStore.PrivateKeyEntry.class);
        }
        assertThat(tap.roundTrips()).isEqualTo(generation == Generation.V0_23 ? 10 : 7);
        for (KeyType type : List.of(KeyType.RSA, KeyType.P256, KeyType.P521, KeyType.ED25519, KeyType.ED448)) {
            Stores.assertHolds(store, type.label(), StandardToken.identity(type));
        }
    }

    @Test
    void keysHaveTheTypesThatLibrariesTestFor() throws Exception {
        KeyStore store = stores.load(uri());
        Key rsa = store.getKey("rsa", Stores.PIN);

        assertThat(rsa)
                .isInstanceOf(RSAKey.class)
                .isNotInstanceOf(RSAPrivateKey.class)
                .isEqualTo(store.getKey("rsa", null));
        assertThat(((RSAKey) rsa).getModulus())
                .isEqualTo(((RSAKey) store.getCertificate("rsa").getPublicKey()).getModulus());
        assertThat(((ECKey) store.getKey("p384", null)).getParams().getOrder().bitLength())
                .isEqualTo(384);
        assertThat(((EdECKey) store.getKey("ed448", null)).getParams().getName())
                .isEqualTo("Ed448");
        assertThat(Stream.of("rsa", "ec", "ed25519", "aes", "hmac").map(alias -> key(store, alias)))
                .allSatisfy(key -> assertThat(new Object[] {key.getFormat(), key.getEncoded()})
                        .containsOnlyNulls())
                .extracting(Key::getAlgorithm)
                .containsExactly("RSA", "EC", "EdDSA", "AES", "Generic");
        assertThatThrownBy(() -> new ObjectOutputStream(OutputStream.nullOutputStream()).writeObject(rsa))
                .isInstanceOf(NotSerializableException.class);
    }

    @Test
    void everyMethodTakesAUri() throws Exception {
        KeyStore store = stores.load(uri());
        TokenKey key = (TokenKey) store.getKey("ec", null);

        for (String alias : List.of(
                key.uri().toString(),
                "pkcs11:object=ec",
                "pkcs11:id=%02;type=cert",
                "pkcs11:token=web;id=%02;type=public")) {
            assertThat(store.getKey(alias, null)).as(alias).isEqualTo(key);
            assertThat(store.containsAlias(alias) && store.isKeyEntry(alias) && !store.isCertificateEntry(alias))
                    .isTrue();
            assertThat(store.getCreationDate(alias)).isNotNull();
            assertThat(store.getCertificateAlias(store.getCertificate(alias))).isEqualTo("ec");
        }
        assertThat(store.containsAlias("pkcs11:token=other;object=ec")).isFalse();
        assertThat(store.getKey("EC", null)).isNull();
        assertThatThrownBy(() -> store.getKey("pkcs11:type=secret-key", null))
                .isInstanceOf(UnrecoverableKeyException.class)
                .hasMessageContainingAll("object=aes", "object=hmac");
    }

    @Test
    void aCertificateThatIsNotMarkedTrustedIsNoEntry() throws Exception {
        KeyStore store = stores.load(uri());

        assertThat(store.containsAlias("root")).isFalse();
        assertThat(store.isCertificateEntry("pkcs11:object=root")).isFalse();
        assertThat(store.getCertificate("pkcs11:object=root"))
                .isEqualTo(StandardToken.pki().root().cert().x509());
    }

    @Test
    void aProtectionThatGivesNoPinIsRefused() throws Exception {
        KeyStore store = stores.load(uri());

        assertThatThrownBy(() -> store.getEntry("ec", new KeyStore.ProtectionParameter() {}))
                .isInstanceOf(UnrecoverableEntryException.class)
                .hasMessageContaining("PasswordProtection");
    }

    @Test
    void anAliasRunsNothing(@TempDir Path folder) throws Exception {
        KeyStore store = stores.load(uri());
        Path mark = folder.resolve("ran");

        assertThat(store.getKey("pkcs11:object=ec?pin-source=|touch " + mark + "&x-remote=|touch " + mark, null))
                .isNotNull();
        assertThat(mark).doesNotExist();
    }

    @Test
    void aNarrowedStoreKeepsItsChainAndUsesNoOtherKey() throws Exception {
        Tap tap = stores.own(Tap.before(StandardToken.server(Generation.newest())));
        KeyStore store = stores.load("pkcs11:token=web;object=rsa?" + tap.query());

        assertThat(Stores.aliases(store)).containsExactly("rsa");
        assertThat(store.getKey("pkcs11:object=ec", null)).isNull();
        assertThat(tap.calls("C_Sign")).isEmpty();
        Stores.assertHolds(store, "rsa", StandardToken.identity(KeyType.RSA));
    }

    @Test
    void withoutProofsKeysArePairedByTheirHints() throws Exception {
        Tap tap = stores.own(Tap.before(StandardToken.server(Generation.newest())));
        KeyStore store = stores.load(tap.uri("web") + "&x-key-proof=false");
        Key key = store.getKey("ec", null);
        tap.cutConnections();

        assertThat(Stores.signsFor(store, key, store.getCertificate("ec").getPublicKey()))
                .isTrue();
        assertThat(tap.calls("C_Sign")).hasSize(1);
    }

    @Test
    void aDescriptorIsWrittenBackByteForByte() throws Exception {
        byte[] descriptor = ("# web\r\n" + uri().replace("?", "\r\n ?") + "\r\n").getBytes(StandardCharsets.UTF_16);
        KeyStore store = KeyStore.getInstance("PKCS11RPC", stores.own(new Pkcs11RpcProvider()));
        store.load(new ByteArrayInputStream(descriptor), Stores.PIN);
        ByteArrayOutputStream saved = new ByteArrayOutputStream();
        store.store(saved, Stores.PIN);
        store.store(null, null);

        assertThat(saved.toByteArray()).isEqualTo(descriptor);
        assertThat(store.isKeyEntry("rsa")).isTrue();
    }

    @Test
    void aStoreWithNoDescriptorSavesItsUriWithoutThePin() throws Exception {
        ByteArrayOutputStream saved = new ByteArrayOutputStream();
        stores.load(uri() + "&pin-value=" + SoftHsm.PIN).store(saved, null);

        assertThat(Pkcs11Uri.parse(saved.toString(UTF_8))).isEqualTo(Pkcs11Uri.parse(uri()));
    }

    @Test
    void aPipeServesToo() throws Exception {
        KeyStore store = stores.load(new Pipe(Generation.newest(), stores.own(StandardToken.copy())).uri("web"));

        Stores.assertHolds(store, "ec", StandardToken.identity(KeyType.P256));
    }

    private static Key key(KeyStore store, String alias) {
        try {
            return store.getKey(alias, null);
        } catch (GeneralSecurityException e) {
            throw new AssertionError(e);
        }
    }
}

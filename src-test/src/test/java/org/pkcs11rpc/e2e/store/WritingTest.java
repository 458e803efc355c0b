package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.KeyGenerator;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** The writing side, on every module, and on SoftHSM behind the oldest server too. */
@ParameterizedClass
@MethodSource("targets")
@Tag(Modules.TAG)
class WritingTest {
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final Identity EC = StandardToken.identity(KeyType.P256);
    private static final X509Certificate ROOT =
            StandardToken.pki().root().cert().x509();
    private static final List<String> TWO_CAS = List.of("CERTIFICATE:", "CERTIFICATE:");

    @AutoClose
    private final Stores stores = new Stores();

    private final Server server;
    private final String uri;
    private final KeyStore store;

    static List<String> targets() {
        return Stream.concat(Modules.selected().stream(), Stream.of("oldest")).toList();
    }

    WritingTest(String target) throws Exception {
        server = target.equals("oldest")
                ? stores.own(Server.start(Generation.selected().get(0), stores.emptyToken()))
                : stores.serveEmpty(target);
        uri = Stores.uriOf(server);
        store = stores.load(uri);
    }

    @Test
    void importedKeysWorkHereAndInAFreshStore() throws Exception {
        List<KeyType> types = List.of(KeyType.RSA, KeyType.P256, KeyType.P521, KeyType.ED25519);
        for (KeyType type : types) {
            Stores.put(store, type.label(), StandardToken.identity(type));
        }
        KeyStore fresh = stores.load(uri);

        assertThat(Stores.aliases(fresh)).containsExactly("ec", "ed25519", "p521", "rsa");
        for (KeyType type : types) {
            Stores.assertHolds(store, type.label(), StandardToken.identity(type));
            Stores.assertHolds(fresh, type.label(), StandardToken.identity(type));
        }
    }

    @Test
    void aReplacementLeavesOneEntryAndEndsTheOldKey() throws Exception {
        Stores.put(store, "tls", RSA);
        Key old = store.getKey("tls", null);
        Stores.put(store, "tls", EC);

        Stores.assertHolds(store, "tls", EC);
        assertObjects("CERTIFICATE:tls", "PRIVATE_KEY:tls", "PUBLIC_KEY:tls");
        assertThatThrownBy(() -> Stores.signsFor(store, old, RSA.key().publicKey()))
                .hasMessageContaining("no longer on the token");
    }

    @Test
    void aRenewalKeepsTheKeyAndDropsTheOldChain() throws Exception {
        Stores.put(store, "tls", EC);
        Key key = store.getKey("tls", null);
        Pki other = Pki.create("Other");
        Identity renewed = new Identity(
                EC.key(),
                List.of(
                        other.certify("tls", EC.key().publicPem()),
                        other.intermediate().cert(),
                        other.root().cert()));
        store.setKeyEntry("tls", key, null, renewed.x509Chain());

        Stores.assertHolds(stores.load(uri), "tls", renewed);
        assertThat(Stores.signsFor(store, key, EC.key().publicKey())).isTrue();
        assertObjects("CERTIFICATE:tls", "PRIVATE_KEY:tls", "PUBLIC_KEY:tls");

        Stores.put(store, "tls", EC);
        Stores.put(store, "tls", EC);
        assertThat(store.getKey("tls", null)).isEqualTo(key);
        Stores.assertHolds(store, "tls", EC);
        assertObjects("CERTIFICATE:tls", "PRIVATE_KEY:tls", "PUBLIC_KEY:tls");
    }

    @Test
    void aGeneratedKeyBecomesPermanentWhenItIsStored() throws Exception {
        KeyPair pair = KeyPairGenerator.getInstance("EC", store.getProvider()).generateKeyPair();
        TokenKey key = (TokenKey) pair.getPrivate();
        assertThat(store.size()).isZero();

        String pem = "-----BEGIN PUBLIC KEY-----\n"
                + Base64.getMimeEncoder().encodeToString(pair.getPublic().getEncoded())
                + "\n-----END PUBLIC KEY-----\n";
        X509Certificate leaf = StandardToken.pki()
                .certify("made", Scratch.file("made.pem", pem))
                .x509();
        store.setKeyEntry("made", key, null, new Certificate[] {leaf});
        server.restart();

        assertThat(key.isPermanent()).isTrue();
        assertThat(key).isEqualTo(store.getKey(key.uri().toString(), null));
        assertThat(Stores.signsFor(store, key, pair.getPublic())).isTrue();
        key.destroy();
        assertThat(RawObjects.list(server)).containsExactly("CERTIFICATE:made", "PRIVATE_KEY:made", "PUBLIC_KEY:made");
    }

    @Test
    void aPublicKeyTakesAttributesOfItsOwn() throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC", store.getProvider());
        generator.initialize(TokenKeySpec.defaults()
                .withLabel("key")
                .permanent()
                .withPublicAttributes(Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("public"))));
        generator.generateKeyPair();

        assertThat(RawObjects.list(server)).containsExactly("PRIVATE_KEY:key", "PUBLIC_KEY:public");
    }

    @Test
    void secretKeysAreImportedStoredAndReplaced() throws Exception {
        SecretKey first = new SecretKeySpec(new byte[32], "AES");
        SecretKey second = new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256");
        store.setEntry("s", new KeyStore.SecretKeyEntry(first), null);
        store.setKeyEntry("s", second, null, null);
        store.setKeyEntry(
                "made", KeyGenerator.getInstance("AES", store.getProvider()).generateKey(), null, null);

        KeyStore fresh = stores.load(uri);
        assertThat(mac(Mac.getInstance("HmacSHA256", fresh.getProvider()), fresh.getKey("s", null)))
                .isEqualTo(mac(Mac.getInstance("HmacSHA256"), second));
        assertThat(fresh.getKey("made", null).getAlgorithm()).isEqualTo("AES");
        assertThat(RawObjects.list(server)).containsExactly("SECRET_KEY:made", "SECRET_KEY:s");
    }

    @Test
    void aDeleteLeavesWhatOtherEntriesUse() throws Exception {
        Stores.put(store, "a", RSA);
        Stores.put(store, "b", EC);
        store.deleteEntry("a");
        store.deleteEntry("a");

        Stores.assertHolds(stores.load(uri), "b", EC);
        assertObjects("CERTIFICATE:b", "PRIVATE_KEY:b", "PUBLIC_KEY:b");
        store.deleteEntry("pkcs11:object=b");
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void anAliasIsChangedAsKeytoolDoesIt() throws Exception {
        Stores.put(store, "old", EC);
        store.setEntry("new", store.getEntry("old", null), null);
        Stores.assertHolds(store, "old", EC);
        store.deleteEntry("old");

        assertThat(Stores.aliases(store)).containsExactly("new");
        Stores.assertHolds(stores.load(uri), "new", EC);
        store.deleteEntry("new");
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void aTrustedCertificateIsStoredReplacedAndDeleted() throws Exception {
        store.setCertificateEntry("ca", EC.cert().x509());
        store.setCertificateEntry("ca", ROOT);

        KeyStore fresh = stores.load(uri);
        assertThat(Stores.aliases(fresh)).containsExactly("ca");
        assertThat(fresh.isCertificateEntry("ca")).isTrue();
        assertThat(fresh.getCertificate("ca")).isEqualTo(ROOT);
        assertThat(fresh.getCertificateChain("ca")).isNull();
        store.deleteEntry("ca");
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void trustComesAndGoesWithoutBreakingAChain() throws Exception {
        store.setCertificateEntry("ca", ROOT);
        Stores.put(store, "tls", EC);
        store.deleteEntry("ca");
        assertThat(Stores.aliases(store)).containsExactly("tls");
        Stores.assertHolds(stores.load(uri), "tls", EC);

        store.setCertificateEntry("again", ROOT);
        store.deleteEntry("tls");
        assertThat(Stores.aliases(stores.load(uri))).containsExactly("again");
    }

    @Test
    void badInputChangesNothing() throws Exception {
        Stores.put(store, "tls", EC);
        List<String> before = RawObjects.list(server);
        PrivateKey rsa = RSA.key().privateKey();

        assertRefused(() -> store.setKeyEntry("tls", rsa, null, EC.x509Chain()), "for another key");
        assertRefused(
                () -> store.setKeyEntry(
                        "tls", rsa, null, new Certificate[] {RSA.cert().x509(), ROOT}),
                "Order the chain");
        assertRefused(() -> store.setKeyEntry("tls", new SecretKeySpec(new byte[8], "DES"), null, null), "DES");
        assertRefused(() -> store.setKeyEntry("tls", new byte[1], null), "Give the Key itself");
        assertRefused(() -> store.setCertificateEntry("tls", ROOT), "holds a key");
        assertRefused(() -> store.setCertificateEntry("", ROOT), "needs a label");
        assertRefused(() -> Stores.load(stores.provider(uri), null).deleteEntry("tls"), "Not logged in");
        assertRefused(() -> Stores.put(stores.load(uri.replace("?", ";object=tls?")), "other", RSA), "shows only");
        assertRefused(
                () -> store.setKeyEntry("copy", stores.load(uri).getKey("tls", null), null, EC.x509Chain()),
                "another token");
        assertThat(RawObjects.list(server)).isEqualTo(before);
    }

    private static void assertRefused(ThrowingCallable write, String reason) {
        assertThatThrownBy(write).isInstanceOf(KeyStoreException.class).hasMessageContaining(reason);
    }

    private void assertObjects(String... besideTwoCas) throws IOException {
        assertThat(RawObjects.list(server))
                .isEqualTo(
                        Stream.concat(TWO_CAS.stream(), Stream.of(besideTwoCas)).toList());
    }

    private static byte[] mac(Mac mac, Key key) throws InvalidKeyException {
        mac.init(key);
        return mac.doFinal(Stores.MESSAGE);
    }
}

package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.PartialAnswers;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import org.pkcs11rpc.keystore.admin.Omissions;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;

/** Tokens that show less of their keys than the standard asks, or under names that nobody can type. */
class SparseTokensTest {
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final Identity EC = StandardToken.identity(KeyType.P256);
    private static final int KEY_TYPE = 0x100;
    private static final int DECRYPT = 0x105;
    private static final int MODULUS = 0x120;
    private static final int EC_PARAMS = 0x180;

    @AutoClose
    private final Stores stores = new Stores();

    private final SoftHsm module = stores.emptyToken();
    private final Token token = module.token("web");
    private final Server server = stores.serve(module);
    private final Tap tap = stores.own(Tap.before(server));

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void unfilledBuffersAreNotTakenForValues(boolean marksLacking) throws Exception {
        token.writeIdentity("rsa", "01", RSA);
        token.writeTrustedCertificate("root", "03", EC.chain().get(2));
        tap.intercept(Quirks.unknownMaker());
        tap.intercept(new PartialAnswers(Set.of(DECRYPT), marksLacking));
        KeyStore store = stores.load(tap.uri("web"));
        Stores.put(store, "ec", EC);

        assertThat(Stores.aliases(store)).containsExactly("ec", "rsa", "root");
        assertThat(KeyDetails.of(store.getKey("rsa", null)).description()).isEqualTo("RSA 2048");
        Signer rsa = Signer.of(store, "rsa").sign();
        Signer ec = Signer.of(store, "ec").sign();
        tap.cutConnections();
        assertThat(rsa.sign().publicKey()).isEqualTo(RSA.key().publicKey());
        assertThat(ec.sign().publicKey()).isEqualTo(EC.key().publicKey());
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aCertificateSuppliesWhatItsKeyDoesNotShow(boolean showsType) throws Exception {
        token.writePrivateKey("rsa", "01", RSA.key());
        token.writeCertificate("rsa", "01", RSA.cert());
        token.writePrivateKey("ec", "02", EC.key());
        token.writeCertificate("ec", "02", EC.cert());
        tap.intercept(new PartialAnswers(
                showsType ? Set.of(MODULUS, EC_PARAMS) : Set.of(KEY_TYPE, MODULUS, EC_PARAMS), true));
        KeyStore store = stores.load(tap.uri("web"));

        assertThat(KeyDetails.of(store.getKey("rsa", null)).description()).isEqualTo("RSA 2048");
        Signer rsa = Signer.of(store, "rsa").sign();
        Signer ec = Signer.of(store, "ec").sign();
        tap.cutConnections();
        assertThat(rsa.sign().publicKey()).isEqualTo(RSA.key().publicKey());
        assertThat(ec.sign().publicKey()).isEqualTo(EC.key().publicKey());
        assertThat(Omissions.of(store)).isEmpty();
    }

    @Test
    void aCertificateOfAnotherKeyIsFoundOutByTheFirstSignature() throws Exception {
        token.writePrivateKey("ec", "01", EC.key());
        token.writeCertificate(
                "ec", "01", StandardToken.pki().issue("other", KeyType.P256).cert());
        tap.intercept(new PartialAnswers(Set.of(EC_PARAMS), true));
        Signer signer = Signer.of(stores.load(tap.uri("web")), "ec");

        assertThatThrownBy(signer::sign).hasMessageContaining("does not fit the public key");
    }

    @Test
    void aKeyThatIsLeftOutIsReportedOnce() throws Exception {
        token.writePrivateKey("bare", "01", RSA.key());
        try (RawObjects raw = new RawObjects(server, true)) {
            raw.create(RawObjects.secret("des")
                    .with(AttributeType.KEY_TYPE, 0x15L)
                    .with(AttributeType.VALUE, Bytes.of(new byte[24])));
            raw.create(RawObjects.secret("mac"));
        }
        tap.intercept(new PartialAnswers(Set.of(MODULUS), true));
        Logs logs = stores.own(new Logs());
        KeyStore store = stores.load(tap.uri("web"));

        assertThat(Stores.aliases(store)).containsExactly("mac");
        assertThat(Stores.aliases(Stores.load(store.getProvider(), Stores.PIN))).containsExactly("mac");
        assertThat(Omissions.of(store))
                .satisfiesExactly(
                        bare -> assertThat(bare).contains("object=bare", "Store its public key or certificate"),
                        des -> assertThat(des).contains("object=des", "0x15"));
        assertThat(logs.shownByDefault()).hasSize(2).allMatch(line -> line.contains("is left out"));
        assertThat(Omissions.of(stores.load("pkcs11:token=web;object=mac?" + tap.query())))
                .isEmpty();
    }

    @Test
    void aLabelThatCannotBeTypedIsListedAsItsUri() throws Exception {
        List<String> labels = List.of("nul\0\0", " lead", "trail ", "a\tb", "a\nb", "\033[0m", "a\u00a0b", "a\u202eb");
        try (RawObjects raw = new RawObjects(server, true)) {
            for (String label : labels) {
                raw.create(RawObjects.secret(label));
            }
            raw.create(RawObjects.secret("caf\u00e9 key"));
        }
        KeyStore store = stores.load(server.uri("web"));

        for (String label : labels) {
            String alias = ((TokenKey) store.getKey(label, null)).uri().toString();
            assertThat(alias).matches("pkcs11:\\p{Graph}+").isIn(Stores.aliases(store));
            store.deleteEntry(alias);
            assertThat(store.containsAlias(label)).isFalse();
        }
        assertThat(Stores.aliases(store)).containsExactly("caf\u00e9 key");
    }

    @Test
    void aKeyThatWaitsForATouchIsLeftAlone() throws Exception {
        token.writeIdentity("touch", "01", StandardToken.pki().issue("other", KeyType.P256));
        token.writeIdentity("billed", "02", EC);
        token.writeIdentity("tls", "03", StandardToken.identity(KeyType.ED25519));
        tap.intercept(Quirks.unknownMaker());
        KeyStore store = stores.load(tap.uri("web"));
        for (String alias : Stores.aliases(store)) {
            assertThat(store.getEntry(alias, null)).isNotNull();
        }
        Signer signer = Signer.of(store, "tls").sign();
        tap.cutConnections();
        signer.sign();

        assertThat(tap.callNames())
                .filteredOn(name -> name.matches("C_((Sign|Encrypt|Decrypt)Init|DeriveKey2?)"))
                .as("only the two signatures")
                .hasSize(2);
    }
}

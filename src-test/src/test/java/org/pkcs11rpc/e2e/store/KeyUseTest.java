package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.Key;
import java.security.KeyStore;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import javax.crypto.KeyAgreement;
import javax.crypto.KeyGenerator;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** Keys are used when the application asks, and otherwise only where nothing else tells which key they are. */
class KeyUseTest {
    private static final Identity EC = StandardToken.identity(KeyType.P256);
    private static final Identity OTHER = StandardToken.pki().issue("other", KeyType.P256);

    @AutoClose
    private final Stores stores = new Stores();

    @Test
    @Tag(Modules.TAG)
    void loadingUsesNoKeyAndANewConnectionOnlyTheCallersOwn() throws Exception {
        Tap tap = stores.own(Tap.before(StandardToken.server(Generation.newest())));
        KeyStore store = stores.load(tap.uri("web"));
        for (String alias : Stores.aliases(store)) {
            assertThat(store.getEntry(alias, null)).isNotNull();
        }
        assertThat(uses(tap)).isZero();

        List<Signer> signers = Signer.three(store);
        for (int round = 1; round <= 2; round++) {
            for (Signer signer : signers) {
                signer.sign();
            }
            assertThat(uses(tap)).isEqualTo(3L * round);
            tap.cutConnections();
        }
    }

    @Test
    void anExplicitSettingStillProbesEveryKey() throws Exception {
        Tap tap = stores.own(Tap.before(StandardToken.server(Generation.newest())));
        KeyStore store = stores.load(tap.uri("web") + "&x-key-proof=true");
        assertThat(uses(tap)).as("one for each EC and EdDSA key").isEqualTo(7);

        tap.cutConnections();
        tap.reset();
        Signer.of(store, "ec").sign();
        assertThat(uses(tap)).isEqualTo(2);
    }

    @ParameterizedTest
    @CsvSource({
        "'', 3",
        ";object=certified, 1",
        ";object=alone, 2",
        ";object=absent, 0",
        ";object=absent?x-key-proof=true, 0"
    })
    void aKeyWithNoPublicKeyObjectIsProbedOnceAgainstItsCertificate(String narrowing, int expected) throws Exception {
        SoftHsm module = stores.emptyToken();
        module.token("web").writePrivateKey("certified", "01", EC.key());
        module.token("web").writeCertificate("certified", "01", EC.cert());
        module.token("web").writePrivateKey("alone", "02", OTHER.key());
        Tap tap = stores.own(Tap.before(stores.serve(module)));

        KeyStore store =
                stores.load("pkcs11:token=web" + narrowing + (narrowing.contains("?") ? "&" : "?") + tap.query());
        Stores.aliases(store);

        assertThat(uses(tap)).isEqualTo(expected);
    }

    @Test
    void hintsThatConflictAreSettledByAProbe() throws Exception {
        SoftHsm module = stores.emptyToken();
        module.token("web").writePrivateKey("tls", "01", EC.key());
        module.token("web").writePublicKey("tls", "01", OTHER.key());
        module.token("web").writeCertificate("tls", "01", EC.cert());
        Server server = stores.serve(module);

        Signer signer = Signer.of(stores.load(server.uri("web")), "tls").sign();
        server.restart();

        assertThat(signer.sign().publicKey()).isEqualTo(EC.key().publicKey());
    }

    @Test
    void hintsThatAllLieAreFoundOutByTheFirstSignature() throws Exception {
        SoftHsm module = stores.emptyToken();
        module.token("web").writePrivateKey("tls", "01", EC.key());
        module.token("web").writePublicKey("tls", "01", OTHER.key());
        module.token("web").writeCertificate("tls", "01", OTHER.cert());
        KeyStore store = stores.load(stores.serve(module).uri("web"));

        assertThatThrownBy(Signer.of(store, "tls")::sign).hasMessageContaining("x-key-proof=true");

        assertThat(store.getCertificate("tls")).isNull();
        assertThat(Stores.signsFor(store, store.getKey("tls", null), EC.key().publicKey()))
                .isTrue();
    }

    @Test
    void aKeyIsImportedThoughTheHintsSayThatTheTokenHasIt() throws Exception {
        SoftHsm module = stores.emptyToken();
        module.token("web").writePrivateKey("tls", "01", OTHER.key());
        module.token("web").writePublicKey("tls", "01", EC.key());
        KeyStore store = stores.load(stores.serve(module).uri("web"));

        Stores.put(store, "tls", EC);

        Stores.assertHolds(store, "tls", EC);
    }

    @Test
    void anAgreementOnANewConnectionIsNotMadeWithAReplacedKey() throws Exception {
        SoftHsm module = stores.emptyToken();
        module.token("web").writeIdentity("tls", "01", EC);
        Tap tap = stores.own(Tap.before(stores.serve(module)));
        KeyStore store = stores.load(tap.uri("web"));
        KeyAgreement agreement = KeyAgreement.getInstance("ECDH", store.getProvider());
        agreement.init(store.getKey("tls", null));
        agreement.doPhase(OTHER.key().publicKey(), true);
        assertThat(agreement.generateSecret()).hasSize(32);
        assertThat(uses(tap)).isOne();

        module.token("web").delete("privkey", "tls");
        module.token("web").writePrivateKey("tls", "01", OTHER.key());
        tap.cutConnections();

        agreement.doPhase(OTHER.key().publicKey(), true);
        assertThatThrownBy(agreement::generateSecret).hasMessageContaining("replaced by another key");
    }

    /** NSS shows no check value. */
    @Test
    void aSecretKeyIsProvedAtItsFirstUse() throws Exception {
        Server server = stores.serveEmpty("NSS");
        KeyStore writer = stores.load(Stores.uriOf(server));
        String alias = "pkcs11:object=mac;id=%01";
        writer.setKeyEntry(alias, new SecretKeySpec(new byte[32], "HmacSHA256"), null, null);
        Tap tap = stores.own(Tap.before(server));
        KeyStore store = stores.load(Stores.uriOf(tap));
        Key held = store.getKey("mac", null);
        assertThat(uses(tap)).isZero();

        Expected.Secret.answerOf(held, store.getProvider());
        Expected.Secret.answerOf(store.getKey("mac", null), store.getProvider());
        assertThat(uses(tap)).isEqualTo(3);

        writer.deleteEntry("mac");
        writer.setKeyEntry(alias, new SecretKeySpec(StandardToken.aesKey(), "HmacSHA256"), null, null);
        tap.cutConnections();
        assertThatThrownBy(() -> Expected.Secret.answerOf(held, store.getProvider()))
                .hasMessageContaining("replaced by another key");
    }

    @Test
    void aFingerprintOutlastsTheTwin() throws Exception {
        SoftHsm module = stores.emptyToken();
        Identity kept = StandardToken.identity(KeyType.ED25519);
        module.token("web").writeIdentity("twin", "01", kept);
        module.token("web").writeIdentity("twin", "01", StandardToken.pki().issue("other", KeyType.ED25519));
        String uri = stores.serve(module).uri("web");
        KeyStore store = stores.load(uri);
        String alias = store.getCertificateAlias(kept.cert().x509());
        store.deleteEntry(Stores.aliases(store).stream()
                .filter(each -> !each.equals(alias))
                .findFirst()
                .orElseThrow());

        assertThat(alias).contains("x-fingerprint");
        assertThat(stores.load(uri).getCertificate(alias)).isEqualTo(kept.cert().x509());
    }

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Modules#selected")
    @Tag(Modules.TAG)
    void secretKeysHaveHashCodesOfTheirOwnThatNeverChange(String module) throws Exception {
        KeyStore store = stores.load(Stores.uriOf(stores.serveEmpty(module)));
        Set<Integer> codes = new HashSet<>();
        for (int i = 0; i < 4; i++) {
            Key key = KeyGenerator.getInstance(i < 2 ? "AES" : "HmacSHA256", store.getProvider())
                    .generateKey();
            Set<Key> holder = new HashSet<>(i % 2 == 0 ? Set.of(key) : Set.of());
            store.setKeyEntry("key" + i, key, null, null);
            holder.add(key);
            assertThat(holder).hasSize(1);
            assertThat(new HashSet<>(List.of(store.getKey("key" + i, null), store.getKey("key" + i, null))))
                    .hasSize(1);
            codes.add(store.getKey("key" + i, null).hashCode());
        }
        assertThat(codes).hasSize(4);
    }

    private static long uses(Tap tap) {
        return tap.callNames().stream()
                .filter(name -> name.matches("C_(Sign|Encrypt|Decrypt|DeriveKey2?)"))
                .count();
    }
}

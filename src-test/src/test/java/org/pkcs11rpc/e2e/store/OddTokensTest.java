package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.security.Key;
import java.security.KeyStore;
import java.security.UnrecoverableEntryException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import javax.crypto.Mac;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Tokens as other programs leave them: clashing labels, misleading ids, and objects that make no sense. */
class OddTokensTest {
    private static final Identity EC = StandardToken.identity(KeyType.P256);
    private static final Identity OTHER_EC = StandardToken.pki().issue("other", KeyType.P256);
    private static final Identity RSA = StandardToken.identity(KeyType.RSA);
    private static final Identity ED = StandardToken.identity(KeyType.ED25519);

    @AutoClose
    private final Stores stores = new Stores();

    private final SoftHsm module = stores.emptyToken();
    private final Token token = module.token("web");
    private final Server server = stores.serve(module);

    @Test
    void keysArePairedByTheirPublicKeyAgainstAllHints() throws Exception {
        Identity otherEd = StandardToken.pki().issue("other", KeyType.ED25519);
        token.writePrivateKey("a", "01", EC.key());
        token.writePrivateKey("b", "02", OTHER_EC.key());
        token.writePrivateKey("c", "03", ED.key());
        token.writePrivateKey("d", "04", RSA.key());
        token.writeCertificate("a", "01", OTHER_EC.cert());
        token.writeCertificate("b", "02", EC.cert());
        token.writeCertificate("c", "03", otherEd.cert());
        token.writeCertificate("d", "04", ED.cert());
        KeyStore store = load();

        assertThat(store.getCertificate("a")).isEqualTo(EC.cert().x509());
        assertThat(store.getCertificate("b")).isEqualTo(OTHER_EC.cert().x509());
        assertThat(store.getCertificate("c")).isEqualTo(ED.cert().x509());
        assertThat(store.getCertificate("d")).isNull();
        assertThat(store.entryInstanceOf("d", KeyStore.PrivateKeyEntry.class)).isTrue();
        assertThat(Stores.signsFor(store, store.getKey("d", null), RSA.key().publicKey()))
                .isTrue();
        assertThatThrownBy(() -> store.getEntry("d", null))
                .isInstanceOf(UnrecoverableEntryException.class)
                .hasMessageContaining("x-chain");
    }

    @Test
    void aChainFollowsTrueIssuersAndEnds() throws Exception {
        Pki namesake = Pki.create("Test");
        token.writeIdentity("tls", "01", EC);
        token.writeCertificate("real", "", EC.chain().get(1));
        token.writeCertificate("namesake", "", namesake.intermediate().cert());
        token.writeCertificate("namesake root", "", namesake.root().cert());

        assertThat(load().getCertificateChain("tls"))
                .containsExactly(EC.cert().x509(), EC.chain().get(1).x509());
    }

    @Test
    void everyListedAliasReachesItsOwnKey() throws Exception {
        List<String> labels =
                List.of("twin", "twin", "twin", "Web", "web", "", "", "pkcs11:object=web", "caf\u00e9", "cafe\u0301");
        try (RawObjects raw = new RawObjects(server, true)) {
            for (int i = 0; i < labels.size(); i++) {
                raw.create(secret(i, Bytes.utf8(labels.get(i)))
                        .with(AttributeType.ID, i == 2 ? Bytes.utf8("id") : Bytes.EMPTY));
            }
            raw.create(secret(10, Bytes.of(new byte[] {(byte) 0xff})));
            raw.create(secret(11, Bytes.utf8("long".repeat(1000))));
        }
        KeyStore store = load();
        List<String> aliases = Stores.aliases(store);
        List<Key> keys = new ArrayList<>();
        for (String alias : aliases) {
            keys.add(store.getKey(alias, null));
            assertThat(store.getKey(((TokenKey) keys.get(keys.size() - 1)).uri().toString(), null))
                    .isEqualTo(keys.get(keys.size() - 1));
        }
        server.restart();

        Set<String> macs = new HashSet<>();
        for (Key key : keys) {
            Mac mac = Mac.getInstance("HmacSHA256", store.getProvider());
            mac.init(key);
            macs.add(HexFormat.of().formatHex(mac.doFinal()));
        }
        assertThat(macs).hasSize(12);
        assertThat(aliases).contains("Web", "web", "long".repeat(1000)).isEqualTo(Stores.aliases(load()));
        assertThatThrownBy(() -> store.getKey("twin", null))
                .hasMessageContainingAll("fits several entries", "x-fingerprint=", "id=%69%64");
    }

    @Test
    void oddObjectsHideNothing() throws Exception {
        token.writeIdentity("tls", "01", EC);
        try (RawObjects raw = new RawObjects(server, true)) {
            raw.create(certificate(Bytes.utf8("not DER"), "tls"));
            raw.create(certificate(Bytes.of(new byte[20_000]), "huge"));
            raw.create(Template.of(ObjectClass.PUBLIC_KEY)
                    .with(AttributeType.KEY_TYPE, 3L)
                    .with(AttributeType.EC_PARAMS, Bytes.utf8("?"))
                    .with(AttributeType.EC_POINT, Bytes.utf8("?")));
            raw.create(Template.of(ObjectClass.PRIVATE_KEY)
                    .with(AttributeType.KEY_TYPE, 3L)
                    .with(AttributeType.EC_PARAMS, Bytes.utf8("?"))
                    .with(AttributeType.VALUE, Bytes.utf8("?")));
            raw.create(Template.of(ObjectClass.SECRET_KEY)
                    .with(AttributeType.KEY_TYPE, 0x15L)
                    .with(AttributeType.VALUE, Bytes.of(new byte[24])));
        }
        KeyStore store = load();

        assertThat(Stores.aliases(store)).containsExactly("tls");
        assertThat(Stores.signsFor(
                        store,
                        store.getKey("tls", null),
                        store.getCertificate("tls").getPublicKey()))
                .isTrue();
    }

    @Test
    void whatAnotherProgramAddsIsFound() throws Exception {
        KeyStore store = load();
        token.writePrivateKey("late", "01", EC.key());
        assertThat(store.isKeyEntry("late")).isTrue();

        token.writeCertificate("late", "01", EC.cert());
        assertThat(store.getCertificate("late")).isEqualTo(EC.cert().x509());

        token.delete("privkey", "late");
        assertThat(store.size()).isZero();
    }

    @Test
    void aKeyIsFoundAgainAfterItsLabelChanged() throws Exception {
        token.writeIdentity("tls", "01", EC);
        KeyStore store = load();
        Key key = store.getKey("tls", null);
        try (RawObjects raw = new RawObjects(server, true)) {
            raw.change(ObjectClass.PRIVATE_KEY, "tls", Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("renamed")));
        }
        server.restart();

        assertThat(Stores.signsFor(store, key, EC.key().publicKey())).isTrue();
        assertThat(Stores.aliases(store)).containsExactly("renamed");
    }

    @Test
    void trustNeedsTheOfficerOrThePin() throws Exception {
        X509Certificate planted = OTHER_EC.cert().x509();
        token.writeTrustedCertificate("official", "01", EC.chain().get(2));
        try (RawObjects withoutPin = new RawObjects(server, false)) {
            withoutPin.create(certificate(Bytes.of(planted.getEncoded()), "planted")
                    .with(AttributeType.PRIVATE, false)
                    .with(AttributeType.ID, TrustMark.of(planted)));
        }

        assertThat(Stores.aliases(load())).containsExactly("official");
        assertThat(Stores.aliases(Stores.load(stores.provider(server.uri("web")), null)))
                .containsExactly("official");
    }

    @Test
    void aConfiguredChainServesItsKeyAndNoOther() throws Exception {
        token.writePrivateKey("tls", "01", EC.key());

        Stores.assertHolds(stores.load(server.uri("web") + "&x-chain=" + EC.chainPem()), "tls", EC);
        assertThatThrownBy(() -> stores.load(server.uri("web") + "&x-chain=" + OTHER_EC.chainPem()))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("is for another key");
    }

    @Test
    void aTokenThatFindsOneObjectAtATimeIsListedWhole() throws Exception {
        try (RawObjects raw = new RawObjects(server, true)) {
            for (int i = 0; i < 20; i++) {
                raw.create(secret(i, Bytes.utf8("k" + i)));
            }
        }
        Tap tap = stores.own(Tap.before(server));
        tap.on(
                "C_FindObjects",
                exchange -> exchange.forward(
                        Message.of("C_FindObjects", "ufu", exchange.request().u64(0), 1)));

        assertThat(stores.load(tap.uri("web")).size()).isEqualTo(20);
    }

    private KeyStore load() throws Exception {
        return stores.load(server.uri("web"));
    }

    private static Template secret(int number, Bytes label) {
        byte[] value = new byte[32];
        value[0] = (byte) number;
        return Template.of(ObjectClass.SECRET_KEY)
                .with(AttributeType.KEY_TYPE, 0x10L)
                .with(AttributeType.SIGN, true)
                .with(AttributeType.VALUE, Bytes.of(value))
                .with(AttributeType.LABEL, label);
    }

    private static Template certificate(Bytes value, String label) {
        return Template.of(ObjectClass.CERTIFICATE)
                .with(AttributeType.CERTIFICATE_TYPE, 0L)
                .with(AttributeType.SUBJECT, Bytes.utf8("?"))
                .with(AttributeType.VALUE, value)
                .with(AttributeType.LABEL, Bytes.utf8(label));
    }
}

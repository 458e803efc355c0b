package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.Key;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import javax.crypto.KeyGenerator;
import javax.crypto.spec.SecretKeySpec;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Entries that share objects, and stores that share a token. */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Modules#selected")
@Tag(Modules.TAG)
class SharingTest {
    @AutoClose
    private final Stores stores = new Stores();

    private final Server server;
    private final KeyStore store;
    private final Authority root = Authority.root("root");

    SharingTest(String module) throws Exception {
        server = stores.serveEmpty(module);
        store = stores.load(Stores.uriOf(server));
    }

    @Test
    void aDeleteLeavesTheRenewedCaThatAnotherChainShows() throws Exception {
        Authority before = root.subordinate("issuer");
        Authority renewed = root.subordinate("issuer", before.pair());
        put("old", before);
        Expected recent = put("recent", renewed);

        store.deleteEntry("old");

        recent.assertAt(store, "recent");
        store.deleteEntry("recent");
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void aKeyThatReplacesItsOwnRootEndsTheTrustInIt() throws Exception {
        store.setCertificateEntry("x", root.chain().get(0));

        put("x", root).assertAt(store, "x");

        assertThat(Stores.aliases(store)).containsExactly("x");
    }

    @Test
    void theCaOfAChainCanBeTrusted() throws Exception {
        Expected tls = put("tls", root);

        store.setCertificateEntry("ca", root.chain().get(0));

        KeyStore fresh = stores.load(Stores.uriOf(server));
        new Expected.Trusted(root.chain().get(0)).assertAt(fresh, "ca");
        tls.assertAt(fresh, "tls");
    }

    @Test
    void aKeyKeepsTheCertificateThatItSharedWithATrustedEntry() throws Exception {
        KeyPair pair = Authority.newPair();
        var older = new Expected.Private(root.certify("older", pair.getPublic()));
        var newer = new Expected.Private(root.certify("newer", pair.getPublic()));
        store.setCertificateEntry("pinned", older.chain().get(0));
        store.setKeyEntry("older", pair.getPrivate(), null, older.certificates());

        store.deleteEntry("pinned");
        store.setKeyEntry("newer", pair.getPrivate(), null, newer.certificates());

        older.assertAt(store, "older");
        newer.assertAt(store, "newer");
    }

    @Test
    void aDeletedCaKeyLeavesItsCertificateWithNoName() throws Exception {
        store.setKeyEntry("ca", root.pair().getPrivate(), null, new Expected.Private(root.chain()).certificates());
        Expected tls = put("tls", root);

        store.deleteEntry("ca");

        tls.assertAt(store, "tls");
        assertThat(RawObjects.list(server))
                .containsExactly("CERTIFICATE:", "CERTIFICATE:tls", "PRIVATE_KEY:tls", "PUBLIC_KEY:tls");
    }

    @Test
    void aKeyThatAnotherProgramRenamedIsNotLostToItsOldAlias() throws Exception {
        Expected first = put("tls", root);
        Expected second = put("spare", root);
        try (RawObjects raw = new RawObjects(server, true)) {
            raw.change(ObjectClass.PRIVATE_KEY, "tls", Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("kept")));
            raw.change(ObjectClass.PRIVATE_KEY, "spare", Template.EMPTY.with(AttributeType.LABEL, Bytes.utf8("also")));
        }

        store.deleteEntry("spare");
        put("tls", root).assertAt(store, "tls");

        first.assertAt(store, "kept");
        second.assertAt(store, "also");
    }

    @Test
    void whatTheAliasCouldNotFindAgainIsNotStored() throws Exception {
        X509Certificate ca = root.chain().get(0);
        Key secret = new SecretKeySpec(new byte[16], "AES");
        KeyStore privateKeys = stores.load(Stores.uriOf(server).replace("?", ";type=private?"));

        for (ThrowingCallable write : List.<ThrowingCallable>of(
                () -> store.setCertificateEntry("pkcs11:object=ca;id=%01", ca),
                () -> store.setCertificateEntry("pkcs11:object=ca;type=private", ca),
                () -> store.setKeyEntry("pkcs11:object=s;type=cert", secret, null, null),
                () -> privateKeys.setKeyEntry("s", secret, null, null),
                () -> store.setKeyEntry("s\ud800", secret, null, null),
                () -> store.setKeyEntry("s", null, null, null))) {
            assertThatThrownBy(write).isInstanceOf(KeyStoreException.class);
        }
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void aGeneratedKeyDoesNotTakeTheAliasOfATrustedCertificate() throws Exception {
        store.setCertificateEntry("ca", root.chain().get(0));
        KeyGenerator generator = KeyGenerator.getInstance("AES", store.getProvider());
        generator.init(TokenKeySpec.defaults().permanent().withLabel("ca"));

        assertThatThrownBy(generator::generateKey).hasMessageContaining("Choose another label");

        assertThat(Stores.aliases(store)).containsExactly("ca");
    }

    @Test
    void aUriNamesANewEntry() throws Exception {
        put("pkcs11:object=tls;id=%07", root).assertAt(store, "pkcs11:id=%07");

        assertThat(Stores.aliases(store)).containsExactly("tls");
    }

    @Test
    void readersSeeOneWholeEntryWhileWritersReplaceIt() throws Exception {
        put("tls", root);
        KeyStore reader = Stores.load(store.getProvider(), Stores.PIN);
        Callable<Object> replace = () -> put("tls", root);
        ExecutorService writers = Executors.newFixedThreadPool(2);
        try {
            List<Future<Object>> writes =
                    Stream.generate(() -> writers.submit(replace)).limit(12).toList();
            while (!writes.stream().allMatch(Future::isDone)) {
                assertThat(Stores.aliases(reader)).containsExactly("tls");
                assertThat(reader.getCertificateChain("tls")).hasSize(2);
            }
            for (Future<Object> write : writes) {
                write.get();
            }
        } finally {
            writers.shutdownNow();
        }
        assertThat(RawObjects.list(server)).hasSize(4);
    }

    private Expected put(String alias, Authority issuer) throws Exception {
        return issuer.put(store, alias);
    }
}

package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Security;
import java.util.List;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.fixture.Tpm;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** The life of an entry on tpm2-pkcs11, which has no session keys, no C_CopyObject, and imports no private key. */
@Tag(Tpm.TAG)
class TpmTest {
    @AutoClose
    private final Stores stores = new Stores();

    private final Server server = stores.serveEmpty("TPM");
    private final Authority authority = Authority.root("root").subordinate("intermediate");
    private final KeyStore store = stores.load(Stores.uriOf(server));

    TpmTest() throws Exception {}

    @ParameterizedTest
    @ValueSource(strings = {"EC", "RSA"})
    void aGeneratedKeyIsStoredReplacedAndDeletedAndSunPkcs11LoadsIt(String algorithm) throws Exception {
        KeyPair first = generate(algorithm, TokenKeySpec.defaults());
        assertThat(Stores.signsFor(store, first.getPrivate(), first.getPublic()))
                .isTrue();
        authority.put(store, "web", first).assertIs(store, first.getPrivate());

        Expected second = authority.put(store, "web", generate(algorithm, TokenKeySpec.defaults()));
        store.setCertificateEntry("root", authority.chain().get(1));

        second.assertAt(stores.load(Stores.uriOf(server)), "web");
        assertThat(stores.load(Stores.uriOf(server)).isCertificateEntry("root")).isTrue();
        assertThat(sunPkcs11List().lines()).containsExactly("web has a key and a chain of 3");
        store.deleteEntry("web");

        store.deleteEntry("root");
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"EC", "RSA"})
    void aKeyThatMayOnlySignSigns(String algorithm) throws Exception {
        KeyPair pair = generate(
                algorithm,
                TokenKeySpec.defaults()
                        .withUses(TokenKeySpec.Use.SIGN)
                        .withLabel("web")
                        .permanent());

        assertThat(Stores.signsFor(store, store.getKey("web", null), pair.getPublic()))
                .isTrue();
    }

    @Test
    void aKeyThatIsNeverStoredIsRecognisableAndGoesWhenDestroyed() throws Exception {
        KeyPair pair = generate("EC", TokenKeySpec.defaults());
        assertThat(((TokenKey) pair.getPrivate()).isPermanent()).isFalse();
        assertThat(RawObjects.list(server)).hasSize(2).allMatch(object -> object.contains(":pkcs11rpc-temporary-"));

        pair.getPrivate().destroy();

        assertThat(RawObjects.list(server)).isEmpty();
    }

    /** The module keeps such a key in its database, and never loads it into the TPM. */
    @ParameterizedTest
    @ValueSource(strings = {"AES", "HmacSHA256"})
    void anImportedSecretKeyThatCannotBeUsedReplacesNothing(String algorithm) throws Exception {
        Expected old = authority.put(store, "web", generate("EC", TokenKeySpec.defaults()));
        List<String> before = RawObjects.list(server);

        assertThatThrownBy(() ->
                        store.setKeyEntry("web", new SecretKeySpec(StandardToken.aesKey(), algorithm), null, null))
                .hasMessageContaining("cannot use it");

        assertThat(RawObjects.list(server)).isEqualTo(before);
        old.assertAt(store, "web");
    }

    @Test
    void aSoftwareKeyThatIsBorrowedLeavesNothingBehind() throws Exception {
        Cipher cipher = Cipher.getInstance("AES/ECB/NoPadding", store.getProvider());
        cipher.init(Cipher.ENCRYPT_MODE, new SecretKeySpec(StandardToken.aesKey(), "AES"));

        assertThatThrownBy(() -> cipher.doFinal(new byte[16])).hasMessageContaining("CKR_");

        assertThat(Stores.aliases(store)).isEmpty();
        assertThat(RawObjects.list(server)).isEmpty();
    }

    @Test
    void aKeyThatIsNotStoredYetSurvivesAnotherLoad() throws Exception {
        KeyPair pair = generate("EC", TokenKeySpec.defaults());
        KeyStore again = Stores.load(store.getProvider(), Stores.PIN);

        authority.put(again, "web", pair).assertAt(store, "web");

        assertThat(Stores.aliases(stores.load(Stores.uriOf(server)))).containsExactly("web");
    }

    /** The module's first process would take the new objects for the old ones, whose places they have. */
    @ParameterizedTest
    @ValueSource(strings = {"delete", "replace", "close"})
    void aWriteSparesWhatAnotherProgramHasStoredMeanwhile(String write) throws Exception {
        KeyPair pair = generate("EC", TokenKeySpec.defaults());
        if (!write.equals("close")) {
            authority.put(store, "old", pair);
        }
        KeyStore other = stores.load(Stores.uriOf(server));
        other.deleteEntry(Stores.aliases(other).get(0));
        Expected precious = authority.put(
                other,
                "precious",
                KeyPairGenerator.getInstance("EC", other.getProvider()).generateKeyPair());

        switch (write) {
            case "delete" -> store.deleteEntry("old");
            case "replace" -> authority.put(store, "old", generate("EC", TokenKeySpec.defaults()));
            default -> ((Pkcs11RpcProvider) store.getProvider()).close();
        }
        pair.getPrivate().destroy();

        precious.assertAt(stores.load(Stores.uriOf(server)), "precious");
    }

    private KeyPair generate(String algorithm, TokenKeySpec spec) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm, store.getProvider());
        generator.initialize(
                TokenKeySpec.ofSize(algorithm.equals("EC") ? 256 : 2048).withAttributes(spec.attributes()));
        return generator.generateKeyPair();
    }

    private String sunPkcs11List() {
        return Tools.java(Peer.class, "-XX:TieredStopAtLevel=1")
                .with("--name=peer\nslotListIndex=0\nlibrary="
                        + Tools.library(Generation.V0_24, "pkcs11/p11-kit-client.so"))
                .withEnv(Map.of("P11_KIT_SERVER_ADDRESS", server.address()))
                .run()
                .orThrow();
    }

    /** SunPKCS11, which reaches the TPM through p11-kit's own client. */
    public static final class Peer {
        private Peer() {}

        public static void main(String[] arguments) throws Exception {
            KeyStore store = KeyStore.getInstance(
                    "PKCS11", Security.getProvider("SunPKCS11").configure(arguments[0]));
            store.load(null, Stores.PIN);
            for (String alias : Stores.aliases(store)) {
                if (store.getKey(alias, null) != null) {
                    System.out.println(alias + " has a key and a chain of " + store.getCertificateChain(alias).length);
                }
            }
        }
    }
}

package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.Key;
import java.security.KeyStore;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.TokenTool;
import org.pkcs11rpc.fixture.Tpm;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;

/** Connecting to tpm2-pkcs11, and listing it. */
@Tag(Tpm.TAG)
class TpmListingTest {
    @AutoClose
    private final Stores stores = new Stores();

    @Test
    void whatAnotherProcessAddsIsSeenByALoadAndByAMiss() throws Exception {
        Server server = stores.serveEmpty("TPM");
        Tap tap = stores.own(Tap.before(server));
        KeyStore first = stores.load(Stores.uriOf(tap));

        generate(Stores.toolFor(server), "loaded", "01");
        KeyStore second = Stores.load(first.getProvider(), Stores.PIN);
        assertThat(Stores.aliases(second)).containsExactly("loaded");
        Key held = second.getKey("loaded", null);

        generate(Stores.toolFor(server), "missed", "02");
        assertSigns(first, first.getKey("missed", null));
        assertSigns(second, held);
        assertThat(tap.connectionsOpened()).isEqualTo(3);
        assertThat(tap.calls("C_GetMechanismInfo")).isNotEmpty().allMatch(call -> call.code() == Ckr.OK);
    }

    @Test
    void aListingLoadsNoKey() throws Exception {
        Tpm tpm = stores.own(Tpm.create(3));
        generate(tpm, "web", "01");
        for (int i = 0; i < 4; i++) {
            generate(tpm, "bare" + i, "1" + i);
            tpm.delete("pubkey", "bare" + i);
        }
        Server server = stores.own(Server.start(tpm));
        try (RawObjects raw = new RawObjects(server, true)) {
            for (int i = 0; i < 4; i++) {
                raw.create(RawObjects.secret("twin")
                        .with(AttributeType.KEY_TYPE, 0x1fL)
                        .with(
                                AttributeType.VALUE,
                                Bytes.utf8(Integer.toString(i).repeat(16)))
                        .with(AttributeType.PRIVATE, true)
                        .with(AttributeType.ENCRYPT, true));
            }
        }
        Tap tap = stores.own(Tap.before(server));
        KeyStore store = stores.load(Stores.uriOf(tap));

        assertThat(Stores.aliases(store)).hasSize(9);
        assertThat(tap.callNames()).doesNotContain("C_SignInit", "C_EncryptInit");
        assertSigns(store, store.getKey("web", null));
        assertThat(tap.connectionsOpened()).isOne();
    }

    private static void generate(TokenTool tool, String label, String id) {
        tool.pkcs11Tool("--keypairgen", "--key-type", "EC:prime256v1", "--label", label, "--id", id);
    }

    private static void assertSigns(KeyStore store, Key key) throws Exception {
        assertThat(Stores.signsFor(store, key, KeyDetails.of(key).publicKey().orElseThrow()))
                .isTrue();
    }
}

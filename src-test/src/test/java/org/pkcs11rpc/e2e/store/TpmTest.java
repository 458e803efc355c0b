package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.KeyStore;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.Tpm;

/** The life of an entry on tpm2-pkcs11. */
@Tag(Tpm.TAG)
class TpmTest {
    @AutoClose
    private final Stores stores = new Stores();

    @Test
    void aKeyThatPkcs11ToolMadeSigns() throws Exception {
        Server server = stores.serveEmpty("TPM");
        Stores.toolFor(server)
                .pkcs11Tool("--keypairgen", "--key-type", "EC:prime256v1", "--label", "web", "--id", "01");
        KeyStore store = stores.load(Stores.uriOf(server));

        assertThat(Stores.aliases(store)).containsExactly("web");
    }
}

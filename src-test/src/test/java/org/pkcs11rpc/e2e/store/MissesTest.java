package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.KeyStore;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Logs;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;

/** A null or an empty list that a usual mistake causes is explained in the log. */
class MissesTest {
    private final Server server = StandardToken.server(Generation.newest());

    @AutoClose
    private final Stores stores = new Stores();

    @AutoClose
    private final Logs logs = new Logs();

    @Test
    void noPin() throws Exception {
        KeyStore store = Stores.load(stores.provider(server.uri("web")), null);

        assertThat(Stores.aliases(store)).isEmpty();
        assertThat(store.getKey("ec", null)).isNull();
        assertThat(warnings()).hasSize(2).allMatch(line -> line.contains("Not logged in to pkcs11:token=web"));
    }

    @Test
    void aStoreNarrowedToNothing() throws Exception {
        KeyStore store = stores.load("pkcs11:token=web;id=02?x-remote=" + server.address());

        assertThat(Stores.aliases(store)).isEmpty();
        assertThat(warnings()).singleElement().asString().contains("Nothing matches", "write id=%02");
    }

    @Test
    void aMistakenUriButNotAnAbsentLabel() throws Exception {
        KeyStore store = stores.load(server.uri("web"));

        assertThat(store.getKey("absent", null)).isNull();
        assertThat(store.getKey("pkcs11:label=ec?pin-value=secret", null)).isNull();
        assertThat(warnings())
                .singleElement()
                .asString()
                .contains("Did you mean object")
                .doesNotContain("secret");
    }

    private List<String> warnings() {
        return logs.shownByDefault().stream()
                .filter(line -> line.contains("org.pkcs11rpc.store"))
                .toList();
    }
}

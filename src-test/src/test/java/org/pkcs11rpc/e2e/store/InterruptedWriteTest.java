package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.security.KeyStore;
import java.security.KeyStoreException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Pki;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** A replacement that is cut or refused at each of its steps gives a right result or a clear error, and loses no entry. */
class InterruptedWriteTest {
    private static final Identity OLD = StandardToken.identity(KeyType.P256);
    private static final Identity BYSTANDER = StandardToken.identity(KeyType.ED25519);
    private static final Identity NEW = Pki.create("Other").issue("new", KeyType.P256);

    @AutoClose
    private final Stores stores = new Stores();

    private final Server server = stores.serve(stores.emptyToken());
    private final Tap tap = stores.own(Tap.before(server));
    private final KeyStore store;
    private final KeyStore witness;

    InterruptedWriteTest() throws Exception {
        store = stores.load(tap.uri("web") + "&x-timeout=5s");
        witness = stores.load(server.uri("web"));
        Stores.put(store, "tls", OLD);
        Stores.put(store, "bystander", BYSTANDER);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void cutAtEveryStep(boolean afterTheServerActed) throws Exception {
        List<String> before = RawObjects.list(server);
        tap.reset();
        Stores.put(store, "tls", NEW);
        List<String> calls = tap.callNames();
        List<String> after = RawObjects.list(server);
        Stores.put(store, "tls", OLD);

        Set<Boolean> outcomes = new HashSet<>();
        for (int nth : steps(calls)) {
            Interceptor cut =
                    tap.intercept((afterTheServerActed ? Interceptor.cutAfter() : Interceptor.cutBefore()).onlyAt(nth));
            Throwable failure = catchThrowable(() -> Stores.put(store, "tls", NEW));
            tap.remove(cut);

            outcomes.add(failure == null);
            if (failure != null) {
                assertThat(failure)
                        .isInstanceOf(KeyStoreException.class)
                        .hasMessageContaining("outcome of a write to the token is unknown");
            }
            assertThat(Stores.aliases(witness)).as("cut at call %d", nth).containsExactly("bystander", "tls");
            Stores.assertHolds(witness, "tls", failure == null ? NEW : OLD);
            Stores.assertHolds(witness, "bystander", BYSTANDER);
            assertThat(RawObjects.list(server)).as("cut at call %d", nth).isEqualTo(failure == null ? after : before);
            Stores.put(store, "tls", OLD);
        }
        assertThat(outcomes).containsExactlyInAnyOrder(true, false);
    }

    /** Every write and probe, and the end of each batch of reads, which stands for the whole batch. */
    private static int[] steps(List<String> calls) {
        return IntStream.rangeClosed(1, calls.size())
                .filter(nth -> !calls.get(nth - 1).matches("C_FindObjects.*|C_GetAttributeValue|C_SignInit"))
                .toArray();
    }

    @Test
    void aRefusalOfAnyNewObjectIsRolledBack() throws Exception {
        List<String> before = RawObjects.list(server);
        for (int nth = 1; nth <= 5; nth++) {
            Interceptor full = tap.on("C_CreateObject", Interceptor.fail(0x31).onlyAt(nth));

            assertThatThrownBy(() -> Stores.put(store, "tls", NEW))
                    .isInstanceOf(KeyStoreException.class)
                    .hasMessageContaining("CKR_DEVICE_MEMORY");
            tap.remove(full);
            assertThat(RawObjects.list(server)).isEqualTo(before);
        }
        Stores.assertHolds(store, "tls", OLD);
    }

    @Test
    void anOldKeyThatCannotBeDestroyedStaysTheEntry() throws Exception {
        List<String> before = RawObjects.list(server);
        tap.on("C_DestroyObject", Interceptor.fail(0x1b).once());

        assertThatThrownBy(() -> Stores.put(store, "tls", NEW))
                .hasMessageContainingAll("CKR_ACTION_PROHIBITED", "the entry is as it was");
        assertThat(RawObjects.list(server)).isEqualTo(before);
        Stores.assertHolds(store, "tls", OLD);
    }

    @Test
    void aServerThatStaysDownLeavesBothEntriesWithinReach() throws Exception {
        KeyStore impatient = stores.load(tap.uri("web") + "&x-timeout=1s");
        AtomicBoolean down = new AtomicBoolean();
        Interceptor crash = tap.intercept(exchange -> {
            down.compareAndSet(false, exchange.request().is("C_DestroyObject"));
            return down.get() ? Interceptor.cutBefore().answer(exchange) : exchange.forward();
        });
        assertThatThrownBy(() -> Stores.put(impatient, "tls", NEW)).hasMessageContaining("unknown");
        tap.remove(crash);

        List<String> twins = Stores.aliases(store).stream()
                .filter(alias -> alias.contains("object=tls"))
                .toList();
        assertThat(twins).hasSize(2);
        String old = store.getCertificateAlias(OLD.cert().x509());
        Stores.assertHolds(store, old, OLD);
        store.deleteEntry(old);
        Stores.assertHolds(store, "tls", NEW);
    }

    @Test
    void aTokenThatCannotCopyRenames() throws Exception {
        tap.on("C_CopyObject", Interceptor.fail(0x54));
        store.setEntry("new", store.getEntry("tls", null), null);
        store.deleteEntry("tls");

        assertThat(Stores.aliases(witness)).containsExactly("bystander", "new");
        Stores.assertHolds(witness, "new", OLD);
    }
}

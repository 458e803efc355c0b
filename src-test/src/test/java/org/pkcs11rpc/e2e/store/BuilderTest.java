package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.UnrecoverableKeyException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.security.auth.callback.PasswordCallback;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.PinLock;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;

/** {@code KeyStore.Builder}, which JSSE and some servers load a store through. */
class BuilderTest {
    @AutoClose
    private final Stores stores = new Stores();

    @Test
    void aHandlerIsAskedOnceForTheStoreAndItsEntries() throws Exception {
        AtomicInteger asked = new AtomicInteger();
        KeyStore.Builder builder = builder(
                StandardToken.server(Generation.newest()).uri("web"),
                new KeyStore.CallbackHandlerProtection(callbacks -> {
                    asked.incrementAndGet();
                    ((PasswordCallback) callbacks[0]).setPassword(Stores.PIN);
                }));

        KeyStore store = builder.getKeyStore();
        var entry = (KeyStore.PrivateKeyEntry) store.getEntry("ec", builder.getProtectionParameter("ec"));

        assertThat(Stores.signsFor(
                        store, entry.getPrivateKey(), entry.getCertificate().getPublicKey()))
                .isTrue();
        assertThat(asked).hasValue(1);
    }

    static Stream<KeyStore.ProtectionParameter> wrongPins() {
        char[] wrong = "wrong".toCharArray();
        return Stream.of(
                new KeyStore.PasswordProtection(wrong),
                new KeyStore.CallbackHandlerProtection(
                        callbacks -> ((PasswordCallback) callbacks[0]).setPassword(wrong)));
    }

    @ParameterizedTest
    @MethodSource("wrongPins")
    void aWrongPinCostsOneTry(KeyStore.ProtectionParameter wrong) {
        Tap tap = stores.own(Tap.before(stores.serve(stores.emptyToken())));
        PinLock lock = PinLock.on(tap);
        KeyStore.Builder builder = builder(tap.uri("web"), wrong);

        assertThatThrownBy(builder::getKeyStore)
                .isInstanceOf(KeyStoreException.class)
                .cause()
                .hasCauseInstanceOf(UnrecoverableKeyException.class);
        assertThat(lock.failedLogins()).isOne();
    }

    private KeyStore.Builder builder(String uri, KeyStore.ProtectionParameter protection) {
        return KeyStore.Builder.newInstance("PKCS11RPC", stores.provider(uri), protection);
    }
}

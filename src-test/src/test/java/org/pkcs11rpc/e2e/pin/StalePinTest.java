package org.pkcs11rpc.e2e.pin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.UnrecoverableKeyException;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.PinLock;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Token;

/** Nobody types the PIN in a URI, so one that has gone stale must not lock the token. */
class StalePinTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap(rig.serve(StandardToken.copy()));
    private final PinLock lock = PinLock.on(tap);
    private final String stale = "pin-source=" + Scratch.file("pin", "stale-pin\n");

    @Test
    void aBuilderSendsItOnce() {
        KeyStore.Builder builder = KeyStore.Builder.newInstance(
                "PKCS11RPC",
                rig.provider(tap, stale),
                new KeyStore.CallbackHandlerProtection(Handlers.giving(SoftHsm.PIN)));

        assertThatThrownBy(builder::getKeyStore).isInstanceOf(KeyStoreException.class);
        assertThat(lock.failedLogins()).isOne();
    }

    @Test
    void aRestartLoopLeavesTheLastTryToAPerson() throws Exception {
        for (int start = 1; start <= 5; start++) {
            assertThatThrownBy(() -> Rig.load(rig.provider(tap, stale), null))
                    .hasCauseInstanceOf(UnrecoverableKeyException.class)
                    .hasMessageContaining(start <= 2 ? "rejected the PIN" : "give it as the key store's password");
        }
        assertThatThrownBy(() -> rig.provider(tap, stale).login(null, null)).hasMessageContaining("--last-try");
        assertThat(lock.isLocked()).isFalse();

        Signer.of(Rig.load(rig.provider(tap, stale), SoftHsm.PIN), "ec").sign();
    }

    @Test
    void tomcatsDefaultPasswordGivesWayToIt() throws Exception {
        SoftHsm module = SoftHsm.create();
        module.initToken(Rig.TOKEN)
                .writeIdentity("ec", "01", StandardToken.identity(KeyType.P256), Token.ALWAYS_AUTHENTICATE);
        Tap own = rig.tap(rig.serve(module));

        Signer.of(Rig.load(rig.provider(own, "pin-value=" + SoftHsm.PIN), "changeit"), "ec", "changeit")
                .sign();

        assertThat(Handlers.pinsSentTo(own)).containsExactly(SoftHsm.PIN, SoftHsm.PIN);
    }
}

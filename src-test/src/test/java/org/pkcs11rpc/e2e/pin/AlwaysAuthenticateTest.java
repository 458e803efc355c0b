package org.pkcs11rpc.e2e.pin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.KeyStore;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.PinLock;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Token;

/** Keys that need a login for each use. */
class AlwaysAuthenticateTest {
    private static final String KEY_PIN = "key-pin-6604";
    private static final long CONTEXT_SPECIFIC = 2;
    private static final SoftHsm MODULE = SoftHsm.create();

    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap(rig.serve(MODULE.copy()));
    private final PinLock lock = PinLock.on(tap);

    @BeforeAll
    static void fillToken() {
        Token token = MODULE.initToken(Rig.TOKEN);
        token.writeIdentity("rsa", "01", StandardToken.identity(KeyType.RSA), Token.ALWAYS_AUTHENTICATE);
        token.writeIdentity("ec", "02", StandardToken.identity(KeyType.P256), Token.ALWAYS_AUTHENTICATE);
    }

    @ParameterizedTest
    @ValueSource(strings = {"rsa", "ec"})
    void theTokensPinServesIfTheKeyIsGivenNone(String alias) throws Exception {
        Signer signer = Signer.of(rig.open(tap), alias).sign().sign().sign();
        assertThat(tap.calls("C_Login")).hasSize(1 + 3);

        tap.dropLogins();
        signer.sign();
        assertThat(lock.failedLogins()).isZero();
    }

    @ParameterizedTest
    @ValueSource(strings = {"rsa", "ec"})
    void aPinOfItsOwnSignsThreeTimesInARowAndAfterALoss(String alias) throws Exception {
        giveKeysTheirOwnPin();
        Signer signer = Signer.of(rig.open(tap), alias, KEY_PIN).sign().sign().sign();
        assertThat(Handlers.pinsSentTo(tap)).containsExactly(SoftHsm.PIN, KEY_PIN, KEY_PIN, KEY_PIN);

        tap.cutConnections();
        signer.sign();
        assertThat(lock.failedLogins()).isZero();
    }

    @Test
    void aWrongOneIsSentOnceWhateverFollows() throws Exception {
        giveKeysTheirOwnPin();
        KeyStore store = rig.open(tap);
        Signer wrong = Signer.of(store, "ec", "wrong");

        for (Future<Signer> each :
                Stream.generate(() -> Rig.inBackground(wrong::sign)).limit(8).toList()) {
            assertThatThrownBy(each::get).hasMessageContaining("rejected");
        }
        tap.cutConnections();
        Rig.load(store.getProvider(), SoftHsm.PIN);
        assertThatThrownBy(wrong::sign).hasMessageContaining("not sent again");
        assertThatThrownBy(Signer.of(store, "ec", "wrong")::sign).hasMessageContaining("not sent again");

        assertThat(lock.failedLogins()).isEqualTo(1);
        Signer.of(store, "ec", KEY_PIN).sign();
    }

    @Test
    void aLoginThatIsRefusedForALostLoginIsNoRejection() throws Exception {
        Signer signer = Signer.of(rig.open(tap), "ec").sign();
        tap.dropLogins();
        tap.on("C_Login", Interceptor.fail(Ckr.USER_NOT_LOGGED_IN).once());

        signer.sign();

        assertThat(tap.connectionsOpened()).isEqualTo(2);
    }

    /** SoftHSM2 has one PIN, so the tap takes the key's in its place, and spoils any other. */
    private void giveKeysTheirOwnPin() {
        tap.on("C_Login", exchange -> {
            Message login = exchange.request();
            return login.u64(Long.BYTES) == CONTEXT_SPECIFIC
                    ? exchange.forward(
                            Handlers.withPin(login, Handlers.pinIn(login).equals(KEY_PIN) ? SoftHsm.PIN : "spoilt"))
                    : exchange.forward();
        });
    }
}

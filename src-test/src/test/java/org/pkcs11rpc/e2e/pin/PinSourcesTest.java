package org.pkcs11rpc.e2e.pin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.security.KeyStore;
import java.util.Arrays;
import java.util.List;
import javax.security.auth.callback.CallbackHandler;
import javax.security.auth.login.FailedLoginException;
import javax.security.auth.login.LoginException;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Load;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Where a PIN comes from, and where it goes. */
class PinSourcesTest {
    private static final CallbackHandler NEVER_ASKED = callbacks -> {
        throw new AssertionError("The handler was asked");
    };

    @AutoClose
    private final Rig rig = new Rig();

    @Test
    void thePasswordComesFirstThenTheUriThenTheHandler() throws Exception {
        Tap tap = rig.tap();
        Path file = Scratch.file("pin", SoftHsm.PIN + "\n");
        Rig.load(rig.provider(tap, "pin-value=unused"), SoftHsm.PIN);
        for (String setting : List.of(
                "pin-value=" + SoftHsm.PIN,
                "pin-source=file:" + file,
                "pin-source=" + Endpoint.encode("|cat " + file))) {
            Pkcs11RpcProvider provider = rig.provider(tap, setting);
            provider.setCallbackHandler(NEVER_ASKED);
            Rig.load(provider, "");
        }
        Pkcs11RpcProvider provider = rig.provider(tap);
        provider.setCallbackHandler(Handlers.giving(SoftHsm.PIN));
        Rig.load(provider, null);
        KeyStore.getInstance("PKCS11RPC", rig.provider(tap))
                .load(() -> new KeyStore.CallbackHandlerProtection(Handlers.giving(SoftHsm.PIN)));

        assertThat(Handlers.pinsSentTo(tap)).hasSize(6).containsOnly(SoftHsm.PIN);
    }

    @Test
    void withNoPinNoneIsSentAndNoKeyShows() throws Exception {
        Tap tap = rig.tap();

        assertThat(Rig.load(rig.provider(tap), null).isKeyEntry("ec")).isFalse();
        assertThat(tap.calls("C_Login")).isEmpty();
    }

    @Test
    void aPinIsUtf8AndTheCallersArrayIsNotNeededAgain() throws Exception {
        SoftHsm module = StandardToken.copy();
        String pin = "p\u00e4ss-\u5bc6\ud83d\udd11";
        module.token(Rig.TOKEN).changePin(pin);
        Tap tap = rig.tap(rig.serve(module));
        KeyStore store = KeyStore.getInstance("PKCS11RPC", rig.provider(tap));
        char[] password = pin.toCharArray();

        store.load(null, password);
        assertThat(password).containsExactly(pin.toCharArray());
        Arrays.fill(password, '\0');
        tap.cutConnections();

        Signer.of(store, "ec").sign();
    }

    @Test
    void storesOfOneProviderShareConnectionAndLogin() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap);
        provider.setCallbackHandler(NEVER_ASKED);

        for (String pin : Arrays.asList(SoftHsm.PIN, SoftHsm.PIN, null)) {
            Signer.of(Rig.load(provider, pin), "ec").sign();
        }

        assertThat(tap.connectionsOpened()).isEqualTo(1);
        assertThat(tap.calls("C_Login")).hasSize(1);
    }

    @Test
    void aPinGoesToExactlyOneToken() throws Exception {
        SoftHsm module = StandardToken.copy();
        Tap tap = rig.tap(rig.own(Server.startRemote(Generation.newest(), module)));
        // The uninitialised token that SoftHSM2 always lists does not count.
        Rig.load(rig.provider("pkcs11:?" + tap.query()), SoftHsm.PIN);
        module.initToken("backup")
                .writeTrustedCertificate(
                        "anchor", "01", StandardToken.pki().root().cert());
        tap.reset();
        Pkcs11RpcProvider both = rig.provider("pkcs11:?" + tap.query());
        both.setCallbackHandler(NEVER_ASKED);

        assertThatThrownBy(() -> Rig.load(both, SoftHsm.PIN))
                .hasMessageContainingAll("pkcs11:token=web", "pkcs11:token=backup");
        assertThatThrownBy(() -> both.login(null, NEVER_ASKED)).hasMessageContaining("several tokens");
        assertThat(Rig.load(both, null).isCertificateEntry("anchor")).isTrue();
        assertThat(tap.calls("C_Login")).isEmpty();
    }

    @Test
    void aPinThatWasGivenIsSentThoughTheTokenClaimsAPad() throws Exception {
        Tap tap = rig.tap();
        tap.intercept(Quirks.tokenFlags(Quirks.PIN_PAD));

        Signer.of(rig.open(tap), "ec").sign();

        assertThat(Handlers.pinsSentTo(tap)).containsExactly(SoftHsm.PIN);
    }

    @Test
    void thePadIsUsedOnceHoweverManyThreadsSign() throws Exception {
        Tap tap = rig.tap();
        tap.intercept(Quirks.tokenFlags(Quirks.PIN_PAD));
        tap.on("C_Login", typed -> typed.forward(Handlers.withPin(typed.request(), SoftHsm.PIN)));

        Load load = rig.own(new Load(8, Signer.three(Rig.load(rig.provider(tap), null))));
        load.awaitProgress();

        assertThat(load.stop()).isEmpty();
        assertThat(Handlers.pinsSentTo(tap)).containsExactly("");
    }

    @Test
    void loginLogoutAndClose() throws Exception {
        Tap tap = rig.tap(rig.serve(StandardToken.copy()));
        Pkcs11RpcProvider provider = rig.provider(tap);
        assertThat(tap.connectionsOpened()).isZero();
        assertThatThrownBy(() -> provider.login(null, null))
                .isExactlyInstanceOf(LoginException.class)
                .hasMessageContaining("No PIN");
        assertThatThrownBy(() -> provider.login(null, Handlers.giving("wrong")))
                .isInstanceOf(FailedLoginException.class);

        provider.login(null, Handlers.giving(SoftHsm.PIN));
        Signer signer = Signer.of(Rig.load(provider, null), "ec").sign();

        provider.logout();
        tap.reset();
        assertThatThrownBy(signer::sign).hasMessageContaining("Not logged in");
        assertThat(tap.calls("C_Login")).isEmpty();

        provider.login(null, Handlers.giving(SoftHsm.PIN));
        signer.sign();

        provider.close();
        assertThatThrownBy(signer::sign).hasMessageContaining("provider has been closed");
        assertThatThrownBy(() -> Rig.load(provider, SoftHsm.PIN)).hasMessageContaining("provider has been closed");
        Await.until("its connections have ended", () -> tap.openConnections().isEmpty());
    }
}

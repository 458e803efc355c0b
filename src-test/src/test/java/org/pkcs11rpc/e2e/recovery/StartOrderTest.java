package org.pkcs11rpc.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.security.KeyStore;
import java.security.UnrecoverableKeyException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** {@code x-wait}. */
class StartOrderTest {
    private static final String WAIT = "x-wait=2m";

    @AutoClose
    private final Rig rig = new Rig();

    private final Logs logs = rig.own(new Logs());

    @Test
    void loadWaitsThroughARefusalAndAMissingSocketAndSaysSoOnce() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        server.kill();
        Pkcs11RpcProvider provider = rig.provider(server, WAIT);

        Future<KeyStore> loading = Rig.inBackground(() -> Rig.load(provider, SoftHsm.PIN));
        awaitTwoMoreFailures(provider);
        Files.delete(server.socket());
        awaitTwoMoreFailures(provider);
        server.restart();

        Signer.of(loading.get(), "ec").sign();
        assertThat(logs.shownByDefault())
                .satisfiesExactly(
                        line -> assertThat(line)
                                .startsWith("WARNING")
                                .contains("Waiting for the token, for up to 120 s", server.address()),
                        line -> assertThat(line).startsWith("INFO").contains("The wait is over"));
    }

    @Test
    void loadWaitsForATokenThatIsNotThereYet() throws Exception {
        SoftHsm module = rig.own(SoftHsm.create());
        module.initToken("other");
        Pkcs11RpcProvider provider = rig.provider(rig.serve(module), WAIT);

        Future<KeyStore> loading = Rig.inBackground(() -> Rig.load(provider, SoftHsm.PIN));
        awaitTwoMoreFailures(provider);
        assertThat(provider.counters().get(Counter.LOGINS)).isZero();
        try (var tokens = Files.list(rig.own(StandardToken.copy()).folder())) {
            for (var token : tokens.filter(Files::isDirectory).toList()) {
                Files.move(token, module.folder().resolve(token.getFileName()));
            }
        }

        Signer.of(loading.get(), "ec").sign();
    }

    @Test
    void aWrongPinIsSentOnceAfterTheWait() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        Tap tap = rig.tap(server);
        server.kill();
        Pkcs11RpcProvider provider = rig.provider(tap, WAIT);

        Future<Throwable> failure = Rig.inBackground(() -> catchThrowable(() -> Rig.load(provider, "wrong")));
        awaitTwoMoreFailures(provider);
        server.restart();

        assertThat(failure.get()).hasCauseInstanceOf(UnrecoverableKeyException.class);
        assertThat(tap.calls("C_Login")).hasSize(1);
    }

    @Test
    void theErrorAtTheEndNamesTheSettingAndTheLastCause() {
        assertThatThrownBy(() -> Rig.load(withNoServer("x-wait=150ms"), SoftHsm.PIN))
                .isInstanceOf(IOException.class)
                .hasMessageContainingAll("within x-wait, which is 150 ms", "Start p11-kit server");
    }

    @Test
    void withoutTheSettingThereIsOneAttempt() {
        Pkcs11RpcProvider provider = withNoServer("x-timeout=2m");

        assertThatThrownBy(() -> Rig.load(provider, SoftHsm.PIN)).hasMessageStartingWith("Cannot connect");
        assertThat(provider.counters().get(Counter.FAILED_CONNECTS)).isOne();
    }

    @Test
    void aPeerThatSpeaksAnotherProtocolIsNotWaitedFor() {
        String command = "|sh -c 'echo Welcome; cat >/dev/null'";
        Pkcs11RpcProvider provider = rig.provider("pkcs11:?x-remote=" + Endpoint.encode(command) + "&" + WAIT);

        assertThatThrownBy(() -> Rig.load(provider, SoftHsm.PIN)).hasMessageContaining("The peer sent");
        assertThat(provider.counters().get(Counter.FAILED_CONNECTS)).isOne();
    }

    @Test
    void closeEndsTheWait() throws Exception {
        Pkcs11RpcProvider provider = withNoServer(WAIT);
        Future<Throwable> failure = Rig.inBackground(() -> catchThrowable(() -> Rig.load(provider, SoftHsm.PIN)));
        awaitTwoMoreFailures(provider);

        provider.close();

        assertThat(failure.get()).hasMessageContaining("has been closed");
    }

    @Test
    void anInterruptEndsTheWaitAndStaysSet() throws Exception {
        Pkcs11RpcProvider provider = withNoServer(WAIT);
        CompletableFuture<Throwable> failure = new CompletableFuture<>();
        Future<Boolean> loading = Rig.inBackground(() -> {
            Throwable thrown = catchThrowable(() -> Rig.load(provider, SoftHsm.PIN));
            return failure.complete(Thread.interrupted() ? thrown : new AssertionError("The flag was cleared"));
        });
        awaitTwoMoreFailures(provider);

        loading.cancel(true);

        assertThat(failure.get()).isInstanceOf(InterruptedIOException.class);
    }

    private Pkcs11RpcProvider withNoServer(String setting) {
        return rig.provider("pkcs11:token=web?x-remote=unix:path=" + Scratch.path("absent") + "&" + setting);
    }

    private static void awaitTwoMoreFailures(Pkcs11RpcProvider provider) {
        long before = provider.counters().get(Counter.FAILED_CONNECTS);
        Await.until("two attempts have failed", () -> provider.counters().get(Counter.FAILED_CONNECTS) >= before + 2);
    }
}

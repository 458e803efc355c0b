package org.pkcs11rpc.e2e.recovery;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.security.KeyStore;
import java.security.Provider;
import java.security.SignatureException;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Message;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Deadlines, outages and interrupts. No test reads a clock: each shows which wait ended, and why. */
class WaitingTest {
    private static final int THREADS = 8;

    @AutoClose
    private final Rig rig = new Rig();

    private final CountDownLatch release = new CountDownLatch(1);

    @Test
    void aSilentServerFailsTheCallAndItsLateReplyReachesNobody() throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap, "x-timeout=2s");
        Signer signer = Signer.of(store, "ec").sign();
        tap.on("C_Sign", Interceptor.holdUntil(release).once());

        assertThatThrownBy(signer::sign).isInstanceOf(SignatureException.class).hasMessageContaining("Timed out");
        release.countDown();

        signer.sign().sign();
        assertThat(Rig.count(store, Counter.TIMEOUTS)).isEqualTo(1);
        assertThat(Rig.count(store, Counter.CONNECTS)).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"C_Initialize", "C_OpenSession", "C_Login", "C_FindObjects"})
    void everyStepOfLoadingHasADeadline(String call) throws Exception {
        Tap tap = rig.tap();
        tap.on(call, Interceptor.holdUntil(release));

        assertThatThrownBy(() -> rig.open(tap, "x-timeout=500ms"))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("Timed out");
    }

    @Test
    void aListenerThatNeverAnswersHasADeadline() throws Exception {
        ServerSocket listener = rig.own(new ServerSocket(0, 8, InetAddress.getLoopbackAddress()));
        Provider provider =
                rig.provider("pkcs11:?x-connect-timeout=200ms&x-remote=tcp://127.0.0.1:" + listener.getLocalPort());

        assertThatThrownBy(() -> Rig.load(provider, null)).hasMessageContaining("Timed out");
    }

    @Test
    void callersFailAfterOneAttemptInALongOutageAndTheFirstAfterItSucceeds() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        Tap tap = rig.tap(server);
        KeyStore store = rig.open(tap, "x-timeout=3s");
        Signer signer = Signer.of(store, "ec").sign();
        server.kill();
        assertThatThrownBy(signer::sign).hasMessageContaining(tap.address());
        assertThatThrownBy(signer::sign).hasMessageContaining(tap.address());

        long attempts = Rig.count(store, Counter.FAILED_CONNECTS);
        for (int call = 0; call < 3; call++) {
            assertThatThrownBy(signer::sign).hasMessageContaining(tap.address());
        }
        assertThat(Rig.count(store, Counter.FAILED_CONNECTS) - attempts).isBetween(3L, 4L);

        // Even if the token is slow to take the login.
        tap.on("C_Login", exchange -> {
            Thread.sleep(1100);
            return exchange.forward();
        });
        server.restart();
        signer.sign();
    }

    @Test
    void anInterruptEndsOneWaitAndTheLateReplyReachesNobody() throws Exception {
        Tap tap = rig.tap();
        Signer signer = Signer.of(rig.open(tap, "x-connections=1"), "ec").sign();
        tap.reset();
        tap.on("C_Sign", Interceptor.holdUntil(release));
        // The first caller is the one that reads for all.
        CompletableFuture<Boolean> flagKept = new CompletableFuture<>();
        Future<?> first = Rig.inBackground(() -> {
            Throwable failure = catchThrowable(signer::sign);
            return flagKept.complete(failure.getMessage().contains("Interrupted") && Thread.interrupted());
        });
        Await.until("the first has sent", () -> tap.calls("C_Sign").size() == 1);
        List<Future<Signer>> others = Stream.generate(() -> Rig.inBackground(signer::sign))
                .limit(THREADS)
                .toList();
        Await.until("all have sent", () -> tap.calls("C_Sign").size() == 1 + THREADS);

        first.cancel(true);
        assertThat(flagKept.get()).isTrue();
        release.countDown();

        for (Future<Signer> other : others) {
            other.get();
        }
        assertThat(tap.connectionsOpened()).isEqualTo(1);
    }

    @Test
    void anInterruptedCallerDoesNotEndTheConnectingThatOthersWaitFor() throws Exception {
        Tap tap = rig.tap();
        Signer signer = Signer.of(rig.open(tap, "x-connections=1"), "ec").sign();
        tap.reset();
        tap.on("C_Login", Interceptor.holdUntil(release));
        tap.cutConnections();
        CompletableFuture<Throwable> failure = new CompletableFuture<>();
        Future<?> first = Rig.inBackground(() -> failure.complete(catchThrowable(signer::sign)));
        Await.until("the login is under way", () -> !tap.calls("C_Login").isEmpty());
        Future<Signer> second = Rig.inBackground(signer::sign);

        first.cancel(true);
        assertThat(failure.get()).hasMessageContaining("Interrupted");
        release.countDown();

        second.get();
        assertThat(tap.calls("C_Login")).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void signingIsNotHeldUpByAKeyGeneration(boolean abandoned) throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap);
        Signer signer = Signer.of(store, "ec").sign();
        tap.on("C_GenerateKeyPair", Interceptor.holdUntil(release));
        CompletableFuture<Throwable> outcome = new CompletableFuture<>();
        Future<?> generation = Rig.inBackground(() -> outcome.complete(
                catchThrowable(() -> LossTest.generate(store.getProvider(), TokenKeySpec.ofSize(256)))));
        Await.until(
                "the generation is under way",
                () -> !tap.calls("C_GenerateKeyPair").isEmpty());
        if (abandoned) {
            generation.cancel(true);
            assertThat(outcome.get()).hasMessageContaining("Interrupted");
        }

        signer.sign().sign();

        release.countDown();
        if (abandoned) {
            Await.until(
                    "both halves are destroyed",
                    () -> tap.calls("C_DestroyObject").size() == 2);
        } else {
            assertThat(outcome.get()).isNull();
        }
    }

    @Test
    void closingTheProviderEndsEveryWait() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap, "x-timeout=10m");
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec");
        tap.reset();
        tap.on("C_Sign", Interceptor.holdUntil(release));
        Future<Signer> waiting = Rig.inBackground(signer::sign);
        Await.until("it has sent", () -> !tap.calls("C_Sign").isEmpty());

        provider.close();

        assertThatThrownBy(waiting::get).hasMessageContaining("provider has been closed");
    }

    /**
     * No reply comes until all threads have sent. A thread that kept the only carrier while it waited, or on JDK 17 a
     * lock, would let no other send.
     */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aWaitingThreadKeepsNoCarrier(boolean throughChild) {
        Tap tap = rig.tap();
        tap.on("C_Sign", exchange -> {
            if (isOurs(exchange.request())) {
                Await.until(
                        "all have sent",
                        () -> tap.calls("C_Sign").stream()
                                        .filter(call -> isOurs(call.request()))
                                        .count()
                                == THREADS);
            }
            return exchange.forward();
        });
        String address = throughChild
                ? "|" + Tools.socat("-", "UNIX-CONNECT:" + tap.socket()).shellLine()
                : tap.address();

        String output = Tools.java(
                        Crowd.class,
                        "-XX:TieredStopAtLevel=1",
                        "-Djdk.virtualThreadScheduler.parallelism=1",
                        "-Djdk.virtualThreadScheduler.maxPoolSize=1")
                .with("pkcs11:token=web?x-connections=1&x-remote=" + Endpoint.encode(address))
                .output();

        assertThat(output)
                .isEqualToIgnoringNewLines(THREADS + (Runtime.version().feature() >= 21 ? " virtual" : " platform"));
    }

    /** EdDSA sends the message itself, which tells it from a probe. */
    private static boolean isOurs(Message request) {
        return new String(request.body(), US_ASCII).contains("message 0");
    }

    static final class Crowd {
        private Crowd() {}

        public static void main(String[] arguments) throws Exception {
            Signer signer =
                    Signer.of(Rig.load(new Pkcs11RpcProvider().configure(arguments[0]), SoftHsm.PIN), "ed25519");
            boolean virtual = Runtime.version().feature() >= 21;
            ExecutorService threads = virtual
                    ? (ExecutorService) Executors.class
                            .getMethod("newVirtualThreadPerTaskExecutor")
                            .invoke(null)
                    : Executors.newCachedThreadPool();
            List<Future<Signer>> results =
                    threads.invokeAll(Collections.<Callable<Signer>>nCopies(THREADS, signer::sign));
            threads.shutdown();
            for (Future<Signer> result : results) {
                result.get();
            }
            System.out.println(results.size() + (virtual ? " virtual" : " platform"));
        }
    }
}

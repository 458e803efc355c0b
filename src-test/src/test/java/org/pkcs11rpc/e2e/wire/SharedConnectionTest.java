package org.pkcs11rpc.e2e.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.wire.TokenSession.ROOM;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.DigestCalls;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;

class SharedConnectionTest {
    private static final Mechanism SHA256 = Mechanism.of(MechanismType.SHA256);

    private final ExecutorService threads = Executors.newCachedThreadPool();

    @AfterEach
    void endThreads() {
        threads.shutdownNow();
    }

    static Stream<Arguments> connections() {
        return Stream.concat(
                Generation.selected().stream().map(g -> Arguments.of(g, false)),
                Stream.of(Arguments.of(Generation.newest(), true)));
    }

    private static TokenSession open(Generation generation, boolean piped) throws IOException {
        if (!piped) {
            return TokenSession.on(generation);
        }
        Pipe pipe = new Pipe(generation, StandardToken.copy());
        return TokenSession.loggedIn(Transport.pipe(pipe.command()), pipe, StandardToken.LABEL);
    }

    @ParameterizedTest(name = "{0}, piped: {1}")
    @MethodSource("connections")
    void eachThreadGetsItsOwnReplies(Generation generation, boolean piped) throws Exception {
        try (TokenSession token = open(generation, piped)) {
            List<Future<?>> workers = new ArrayList<>();
            for (int seed = 0; seed < 12; seed++) {
                Random random = new Random(seed);
                workers.add(threads.submit(() -> {
                    for (int i = 0; i < 100; i++) {
                        // Some are larger than a socket's buffer, so that threads finish each other's writes.
                        byte[] data = new byte[random.nextInt(i % 25 == 0 ? 600_000 : 100)];
                        random.nextBytes(data);
                        assertThat(digest(token, data)).isEqualTo(Referee.sha256(data));
                    }
                    return null;
                }));
            }
            for (Future<?> worker : workers) {
                worker.get();
            }
        }
    }

    /** The server blocks on its first replies while most requests are still unsent. */
    @ParameterizedTest(name = "{0}, piped: {1}")
    @MethodSource("connections")
    void aBatchLargerThanAllBuffersDoesNotDeadlock(Generation generation, boolean piped) throws Exception {
        byte[] part = new byte[512 * 1024];
        new Random(1).nextBytes(part);
        byte[] expected = Referee.aes("ECB", null, part);
        try (TokenSession token = open(generation, piped)) {
            Batch batch = token.client.batch();
            batch.add(CipherCalls.encryptInit(
                    token.handle, Mechanism.of(MechanismType.AES_ECB), token.find(ObjectClass.SECRET_KEY, "aes")));
            List<Reply<byte[]>> replies = Stream.generate(
                            () -> batch.add(CipherCalls.encryptUpdate(token.handle, part, part.length)))
                    .limit(8)
                    .toList();
            batch.run();
            for (Reply<byte[]> reply : replies) {
                assertThat(Arrays.mismatch(reply.get(), expected)).isNegative();
            }
        }
    }

    @Test
    void aBatchCostsOneRoundTrip() throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            tap.reset();
            Batch batch = token.client.batch();
            batch.add(DigestCalls.digestInit(token.handle, SHA256));
            batch.add(DigestCalls.digest(token.handle, new byte[1], ROOM));
            batch.run();
            assertThat(tap.callNames()).containsExactly("C_DigestInit", "C_Digest");
            assertThat(tap.roundTrips()).isEqualTo(1);
        }
    }

    /** The first caller to wait reads for all; the second only sleeps. */
    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void anInterruptHarmsNoOtherThread(int victim) throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            CountDownLatch release = new CountDownLatch(1);
            tap.on("C_GenerateRandom", Interceptor.holdUntil(release));
            List<FutureTask<byte[]>> calls = new ArrayList<>();
            List<Thread> callers = new ArrayList<>();
            for (int i = 0; i < 3; i++) {
                int count = i + 1;
                calls.add(new FutureTask<>(() -> token.call(KeyCalls.generateRandom(token.handle, count))));
                callers.add(new Thread(calls.get(i)));
                callers.get(i).start();
                Await.until(
                        "the request arrives",
                        () -> tap.calls("C_GenerateRandom").size() == count);
            }
            callers.get(victim).interrupt();
            assertThatThrownBy(calls.get(victim)::get).hasCauseInstanceOf(InterruptedIOException.class);
            release.countDown();
            assertThat(calls.get(1 - victim).get()).hasSize(2 - victim);
            assertThat(calls.get(2).get()).hasSize(3);
        }
    }

    @Test
    void aLateReplyReachesNoOtherCaller() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            CountDownLatch release = new CountDownLatch(1);
            tap.on("C_GenerateRandom", Interceptor.holdUntil(release));
            Batch batch = token.client.batch();
            Reply<byte[]> late = batch.add(KeyCalls.generateRandom(token.handle, 5));
            batch.send();
            assertThatThrownBy(() -> late.get(Deadline.after(Duration.ofMillis(20))))
                    .hasMessageContaining("C_GenerateRandom: Timed out");
            release.countDown();
            assertThat(token.call(KeyCalls.generateRandom(token.handle, 9))).hasSize(9);
            assertThat(late.get()).hasSize(5);
        }
    }

    @Test
    void aServerThatMissesItsDeadlineLosesTheConnection() throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            tap.on("C_GetInfo", Interceptor.swallow());
            assertThatThrownBy(() -> token.client.call(ModuleCalls.getInfo(), Deadline.after(Duration.ofSeconds(1))))
                    .hasMessageContaining("Timed out");
            assertThat(token.client.isOpen()).isFalse();
            assertThatThrownBy(() -> token.call(ModuleCalls.getInfo())).hasMessageContaining("stopped answering");
        }
    }

    @Test
    void aCallerThatSpentItsTimeElsewhereKeepsTheConnection() throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            Deadline deadline = Deadline.after(Duration.ofSeconds(1));
            Batch batch = token.client.batch(deadline);
            Reply<?> late = batch.add(ModuleCalls.getInfo());
            Await.until("its time is spent", deadline::hasPassed);
            batch.send();

            assertThatThrownBy(late::get).hasMessageContaining("Timed out");
            token.call(ModuleCalls.getInfo());
        }
    }

    @Test
    void aCallerThatIsAlreadyLateSendsNothingAndKeepsTheConnection() throws IOException {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            tap.reset();
            assertThatThrownBy(() -> token.client.call(ModuleCalls.finish(), Deadline.after(Duration.ZERO)))
                    .hasMessageContaining("Timed out");
            token.call(ModuleCalls.getInfo());
            assertThat(tap.callNames()).containsExactly("C_GetInfo");
        }
    }

    @Test
    void aLostConnectionEndsEveryWait() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                TokenSession token = TokenSession.through(tap)) {
            tap.on("C_GetInfo", Interceptor.swallow());
            List<Future<LibraryInfo>> calls = Stream.generate(
                            () -> threads.submit(() -> token.call(ModuleCalls.getInfo())))
                    .limit(4)
                    .toList();
            Await.until("all requests arrive", () -> tap.calls("C_GetInfo").size() == 4);
            tap.cutConnections();
            for (Future<LibraryInfo> call : calls) {
                assertThatThrownBy(call::get).cause().hasMessageContaining("C_GetInfo: Lost the connection");
            }
        }
    }

    private static byte[] digest(TokenSession token, byte[] data) throws IOException {
        Batch batch = token.client.batch();
        batch.add(DigestCalls.digestInit(token.handle, SHA256));
        Reply<byte[]> digest = batch.add(DigestCalls.digest(token.handle, data, ROOM));
        batch.run();
        return digest.get();
    }
}

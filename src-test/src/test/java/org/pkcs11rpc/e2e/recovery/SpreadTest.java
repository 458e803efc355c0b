package org.pkcs11rpc.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.ConnectionPool;
import org.pkcs11rpc.keystore.token.TokenRegistry;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.transport.Deadline;

/** Which connections get jobs. The pool is told how long jobs took, so the token need not be quick or slow. */
class SpreadTest {
    private static final Duration PATIENCE = Duration.ofMinutes(1);
    private static final Duration QUICK = Duration.ofNanos(100_000);
    private static final Duration SLOW = Duration.ofMillis(5);

    @AutoClose
    private final TokenRegistry tokens = new TokenRegistry();

    private ConnectionPool pool;

    @BeforeEach
    void openFourConnectionsOfWhichAQuickTokenGetsTwo() throws IOException {
        Settings usual = Settings.of(
                Pkcs11Uri.parse(StandardToken.server(Generation.newest()).uri(Rig.TOKEN)));
        Settings settings = new Settings(
                usual.uri(),
                usual.name(),
                usual.route(),
                usual.timeouts(),
                4,
                2,
                usual.pinSource(),
                usual.chains(),
                usual.keyProof(),
                usual.warnings());
        pool = tokens.open(settings).get(0).pool();
        Await.until("load has opened all four", () -> crowd().size() == 4);
    }

    @Test
    void aQuickTokenGetsTheOldestTwoAndAllAgainOnceItIsSlow() {
        note(100, QUICK);
        assertThat(narrowCrowd()).contains(pool.primary().orElseThrow());

        note(4, SLOW);
        assertThat(crowd()).hasSize(4);
    }

    @Test
    void oneVerySlowJobOutweighsAnyNumberOfQuickOnes() {
        note(100, QUICK);
        note(1, Duration.ofSeconds(2));
        note(10_000, QUICK);

        assertThat(crowd()).hasSize(4);
    }

    @Test
    void aSlowTokenGetsABurstOnAllConnectionsThoughOneIsHeldUp() {
        note(100, QUICK);
        Connection primary = pool.primary().orElseThrow();
        primary.enter(1);
        Await.until("it is avoided as held up", () -> isAvoided(primary));
        note(10, SLOW);

        assertThat(crowd()).hasSize(4);
    }

    @Test
    void aConnectionWithALongJobIsNotOneOfTheTwo() {
        note(100, QUICK);
        Connection primary = pool.primary().orElseThrow();
        primary.enter(Connection.LONG_JOB);

        assertThat(narrowCrowd()).doesNotContain(primary);
    }

    @Test
    void aLostConnectionIsNotOneOfTheTwo() {
        note(100, QUICK);
        Connection primary = pool.primary().orElseThrow();
        primary.close();

        assertThat(narrowCrowd()).doesNotContain(primary);
    }

    @Test
    void aJobAvoidsTwoThatTurnOutToBeLong() {
        note(100, QUICK);
        Set<Connection> busy = narrowCrowd();
        busy.forEach(each -> each.enter(1));

        Await.until("a free connection is chosen", () -> !busy.contains(choose()));
        assertThat(choose()).isNotIn(busy);
    }

    /** Whether a job goes elsewhere even when all others have more to do. */
    private boolean isAvoided(Connection connection) {
        List<Connection> others = new ArrayList<>();
        for (Connection next = choose(); others.size() < 8 && !next.equals(connection); next = choose()) {
            next.enter(1);
            others.add(next);
        }
        others.forEach(each -> each.leave(1));
        return others.size() == 8;
    }

    private void note(int jobs, Duration each) {
        for (int i = 0; i < jobs; i++) {
            pool.noteJob(each.toNanos());
        }
    }

    /** The connections that eight jobs at once are given. */
    private Set<Connection> crowd() {
        List<Connection> given = new ArrayList<>();
        for (int job = 0; job < 8; job++) {
            given.add(choose());
            given.get(job).enter(1);
        }
        given.forEach(each -> each.leave(1));
        return Set.copyOf(given);
    }

    /** A pause of this JVM in the middle of a crowd makes its connections look held up, so it is tried again. */
    private Set<Connection> narrowCrowd() {
        AtomicReference<Set<Connection>> given = new AtomicReference<>();
        Await.until(
                "a crowd gets two connections",
                () -> given.updateAndGet(earlier -> crowd()).size() == 2);
        return given.get();
    }

    private Connection choose() {
        try {
            return pool.choose(false, Deadline.after(PATIENCE), PATIENCE);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

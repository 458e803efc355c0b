package org.pkcs11rpc.rpc.link;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReadWaitStrategyTest {
    private final ReadWaitStrategy strategy = new ReadWaitStrategy();

    @ParameterizedTest
    @CsvSource(textBlock = """
            # wire, unanswered, oldest, gather; times in microseconds
               40,  8,    840,  400
               40,  2,    240,  100
            # One request left would leave the server idle.
               40,  1,    840,    0
            # Too short for a timer.
               40,  8,    120,    0
               40, 99,  90000, 1000
            # Requests on a long wire are no backlog.
            20000, 64,  20050,    0
            20000, 64,   5000,    0
            20000, 64,  20600,  300
            """)
    void repliesGatherForHalfTheTimeThatRequestsQueue(long wire, int unanswered, long oldest, long gather) {
        strategy.noteReply(1000 * wire, 0, 0);
        strategy.noteReply(1000 * (wire + 500), unanswered, 1000 * oldest);

        assertThat(strategy.takeGatherNanos()).isEqualTo(1000 * gather);
    }

    @Test
    void aSilentServerIsWaitedForAndNotPolled() {
        assertThat(strategy.takeGatherNanos()).isZero();
        strategy.noteReply(1, 8, 1_000_000_000);

        assertThat(strategy.takeGatherNanos()).isPositive();
        assertThat(strategy.takeGatherNanos()).isZero();
    }

    @Test
    void aSlowTokenIsPolledOnceInSeventeenChances() {
        int polls = 0;
        for (int chance = 0; chance < 170; chance++) {
            if (strategy.takePoll()) {
                polls++;
                strategy.notePollMissed();
            }
        }

        assertThat(polls).isEqualTo(10);
    }
}

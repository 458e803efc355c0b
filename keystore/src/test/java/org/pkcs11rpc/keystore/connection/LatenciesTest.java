package org.pkcs11rpc.keystore.connection;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LatenciesTest {
    private static final long SECOND = 1_000_000_000;

    @Test
    void eachPercentileIsAtMostASixteenthAboveThatOfTheSortedDurations() {
        Random random = new Random(1);
        long[] sorted = LongStream.generate(() -> (long) Math.pow(2, random.nextDouble(45)))
                .limit(1000)
                .sorted()
                .toArray();
        Latencies latencies = new Latencies();
        for (long nanos : sorted) {
            latencies.add(-nanos, 0);
        }

        for (int percent = 1; percent <= 100; percent++) {
            double exact = sorted[percent * 10 - 1] / 1e9;
            assertThat(latencies.percentile(percent, 0)).isBetween(exact, exact * 17 / 16);
        }
    }

    /** {@code System.nanoTime} may be negative. */
    @ParameterizedTest
    @ValueSource(longs = {0, -35 * SECOND, 999_999 * SECOND})
    void aDurationCountsForSixtyToSeventySeconds(long start) {
        Latencies latencies = new Latencies();
        assertThat(latencies.percentile(50, start)).isNaN();

        latencies.add(start - SECOND, start);
        assertThat(latencies.percentile(100, start + 60 * SECOND)).isGreaterThanOrEqualTo(1);
        assertThat(latencies.percentile(100, start + 70 * SECOND)).isNaN();

        latencies.add(start + 70 * SECOND - 10, start + 70 * SECOND);
        assertThat(latencies.percentile(100, start + 70 * SECOND)).isEqualTo(10 / 1e9);
    }
}

package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

class ParserPropertiesTest {
    /** Far below the frame limit, and above what loading the classes costs the first try. */
    private static final long MAX_ALLOCATED_BYTES = 8 << 20;

    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    @Example
    void theHeapIsSmall() {
        assertThat(Runtime.getRuntime().maxMemory()).isLessThanOrEqualTo(128 << 20);
    }

    @Property(seed = "89", tries = 300)
    void framesSurviveAnyCutAndLoseTheirOptions(
            @ForAll @Size(max = 4) List<@Size(max = 3000) byte[]> bodies,
            @ForAll @IntRange(max = 20) int options,
            @ForAll @IntRange(min = 1, max = 2000) int bytesEachRead) {
        StringBuilder stream = new StringBuilder();
        List<String> expected = new ArrayList<>();
        for (byte[] body : bodies) {
            String digits = HexFormat.of().formatHex(body);
            stream.append("%08x %08x %08x".formatted(expected.size(), options, body.length))
                    .append("ee".repeat(options))
                    .append(digits);
            expected.add(expected.size() + ":" + digits);
        }
        expected.add("end");
        assertThat(FrameFuzzer.events(Hex.bytes(stream.toString()), bytesEachRead))
                .isEqualTo(expected);
    }

    @Property(seed = "89", tries = 3000)
    void damagedStreamsAreCheapAndFailCleanly(@ForAll("streams") byte[] stream) {
        long before = THREADS.getCurrentThreadAllocatedBytes();
        FrameFuzzer.fuzzerTestOneInput(stream);
        assertThat(THREADS.getCurrentThreadAllocatedBytes() - before).isLessThan(MAX_ALLOCATED_BYTES);
    }

    @Property(seed = "89", tries = 10_000)
    void damagedRepliesAreCheapAndFailCleanly(@ForAll("replies") byte[] reply) throws IOException {
        long before = THREADS.getCurrentThreadAllocatedBytes();
        ReplyFuzzer.fuzzerTestOneInput(reply);
        assertThat(THREADS.getCurrentThreadAllocatedBytes() - before).isLessThan(MAX_ALLOCATED_BYTES);
    }

    @Provide
    Arbitrary<byte[]> streams() {
        return damaged(FrameFuzzer.seeds());
    }

    @Provide
    Arbitrary<byte[]> replies() {
        return damaged(ReplyFuzzer.seeds());
    }

    /** Overwrites up to three bytes, often with those that make a length huge or negative. */
    private static Arbitrary<byte[]> damaged(List<byte[]> seeds) {
        Arbitrary<Integer> values = Arbitraries.oneOf(
                Arbitraries.of(0, 1, 3, 0x7f, 0x80, 0xff),
                Arbitraries.integers().between(0, 255));
        return Arbitraries.of(seeds)
                .flatMap(seed -> Combinators.combine(
                                Arbitraries.integers()
                                        .between(0, seed.length - 1)
                                        .list()
                                        .ofMinSize(1)
                                        .ofMaxSize(3),
                                values.list().ofSize(3))
                        .as((places, replacements) -> {
                            byte[] copy = seed.clone();
                            for (int i = 0; i < places.size(); i++) {
                                copy[places.get(i)] = replacements.get(i).byteValue();
                            }
                            return copy;
                        }));
    }
}

package org.pkcs11rpc.benchmarks;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What is measured, and for how long. */
final class Plan {
    static final List<Integer> DELAYS_MILLIS = List.of(0, 1, 20);
    static final int ROUNDS = Integer.getInteger("rounds", 5);
    static final List<Contender> CONTENDERS = Stream.of(System.getProperty("contenders", "ours,peer,in_process,limit")
                    .toUpperCase(Locale.ROOT)
                    .split(",", -1))
            .map(Contender::valueOf)
            .toList();

    private static final int TURN_MILLIS = Integer.getInteger("millis", 300);

    /** One row of rates. */
    record Case(Workload workload, int threads, int delayMillis) {
        String name() {
            return workload.title() + ", " + threads + (threads == 1 ? " thread" : " threads")
                    + (delayMillis == 0 ? "" : ", +" + delayMillis + " ms");
        }

        /**
         * An in-process module has no connection to delay. It also skips high thread counts: CPU-bound threads starve
         * each other, and JMH, which adds up per-thread rates, then reports far more than the processors can do.
         */
        List<Contender> contenders() {
            return CONTENDERS.stream()
                    .filter(each -> each != Contender.IN_PROCESS || (delayMillis == 0 && threads <= 16))
                    .filter(each -> each != Contender.LIMIT || workload.hasLimit())
                    .toList();
        }

        /** Rows that have a performance target get more rounds, so that their medians are steadier. */
        int rounds() {
            boolean hasTarget = delayMillis == 0 && ((workload == Workload.P256 && threads == 1) || threads == 16);
            return hasTarget ? 3 * ROUNDS : ROUNDS;
        }

        /** High thread counts get longer turns, since each operation then takes longer. */
        int turnMillis() {
            return threads > 16 ? 2 * TURN_MILLIS : TURN_MILLIS;
        }
    }

    private Plan() {}

    static List<Case> cases(int delayMillis, Pattern filter) {
        List<Case> cases = new ArrayList<>();
        for (Workload workload : Workload.values()) {
            threadCounts(workload, delayMillis).forEach(threads -> cases.add(new Case(workload, threads, delayMillis)));
        }
        return cases.stream().filter(each -> filter.matcher(each.name()).find()).toList();
    }

    /** Many threads take other code paths in signing, and only they run enough operations over a slow link. */
    static List<Case> warmUps(Case first) {
        Case manyThreads = new Case(first.workload(), first.delayMillis() == 0 ? 16 : 64, first.delayMillis());
        if (first.delayMillis() > 0) {
            return List.of(manyThreads);
        }
        return first.workload() == Workload.P256 ? List.of(first, manyThreads, first) : List.of(first);
    }

    private static List<Integer> threadCounts(Workload workload, int delayMillis) {
        return switch (workload) {
            case P256 -> delayMillis == 20 ? List.of(1, 4, 16, 64, 256) : List.of(1, 4, 16, 256);
            case RSA2048 -> List.of(1, 4, 16, 256);
            case TLS -> delayMillis == 0 ? List.of(4) : List.of();
            default -> delayMillis == 0 ? List.of(1) : List.of();
        };
    }
}

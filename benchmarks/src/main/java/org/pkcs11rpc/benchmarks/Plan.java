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
         * A module in the process has no link to delay. Nor is it given a crowd: threads that compute starve each other, and
         * JMH, which adds up the rates of threads, then reports many times what the processors can do.
         */
        List<Contender> contenders() {
            return CONTENDERS.stream()
                    .filter(each -> each != Contender.IN_PROCESS || (delayMillis == 0 && threads <= 16))
                    .filter(each -> each != Contender.LIMIT || workload.hasLimit())
                    .toList();
        }

        /** Rows with a target get more, so that their medians are steadier. */
        int rounds() {
            boolean hasTarget = delayMillis == 0 && ((workload == Workload.P256 && threads == 1) || threads == 16);
            return hasTarget ? 3 * ROUNDS : ROUNDS;
        }

        /** Crowds get longer turns, since each of their operations takes longer. */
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

    /** Signing warms up with a crowd too: it takes other paths, and only it is quick enough over a slow link. */
    static List<Case> warmUps(Case first) {
        Case crowd = new Case(first.workload(), first.delayMillis() == 0 ? 16 : 64, first.delayMillis());
        if (first.delayMillis() > 0) {
            return List.of(crowd);
        }
        return first.workload() == Workload.P256 ? List.of(first, crowd, first) : List.of(first);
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

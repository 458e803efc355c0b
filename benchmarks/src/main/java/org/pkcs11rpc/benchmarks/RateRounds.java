package org.pkcs11rpc.benchmarks;

import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Measures the rates over one link. The contenders take short turns in one JVM, so that both sides of a ratio meet the same
 * noise; a fork for each would put many seconds between them.
 */
public final class RateRounds {
    private static final List<Integer> CONNECTION_COUNTS = List.of(1, 2, 4, 8);

    /** Long enough for the optimising compiler to finish with a workload's code. */
    private static final int WARM_UP_MILLIS = 2000;

    private RateRounds() {}

    public static void main(String[] arguments) throws RunnerException {
        Workload warm = null;
        for (Plan.Case each : Plan.cases(Integer.parseInt(arguments[0]), Pattern.compile(arguments[1]))) {
            if (warm != each.workload()) {
                warmUp(each);
                warm = each.workload();
            }
            measure(each);
        }
    }

    /** Over a slow link, only many threads make enough calls to have the code compiled. */
    private static void warmUp(Plan.Case first) throws RunnerException {
        Plan.Case busy = first.delayMillis() == 0 ? first : new Plan.Case(first.workload(), 256, first.delayMillis());
        for (Contender contender : List.of(Contender.PEER, Contender.OURS)) {
            if (Plan.CONTENDERS.contains(contender)) {
                run(options(busy, contender, 1), WARM_UP_MILLIS);
            }
        }
    }

    private static void measure(Plan.Case each) throws RunnerException {
        int connections = each.contenders().contains(Contender.LIMIT) ? bestConnectionCount(each) : 1;
        Row rates = new Row(each.name(), Row.Unit.PER_SECOND);
        Row allocation = new Row(each.workload().title() + ", allocated", Row.Unit.BYTES);
        for (int round = 0; round < Plan.ROUNDS; round++) {
            for (Contender contender : Row.inTurn(each.contenders(), round)) {
                RunResult result = run(options(each, contender, connections), each.turnMillis());
                rates.add(contender, result.getPrimaryResult().getScore());
                if (contender != Contender.LIMIT) {
                    allocation.add(contender, allocatedBytes(result));
                }
            }
        }
        rates.print();
        if (each.threads() == 1 && each.delayMillis() == 0) {
            allocation.print();
        }
    }

    private static int bestConnectionCount(Plan.Case each) throws RunnerException {
        int best = 1;
        double bestRate = 0;
        for (int count : CONNECTION_COUNTS) {
            if (each.threads() > 1 && count <= each.threads()) {
                double rate = run(options(each, Contender.LIMIT, count), each.turnMillis())
                        .getPrimaryResult()
                        .getScore();
                best = rate > bestRate ? count : best;
                bestRate = Math.max(rate, bestRate);
            }
        }
        return best;
    }

    private static ChainedOptionsBuilder options(Plan.Case each, Contender contender, int connections) {
        ChainedOptionsBuilder options =
                new OptionsBuilder().param("workload", each.workload().name());
        return contender == Contender.LIMIT
                ? options.include(LimitBenchmark.class.getName())
                        .param("inFlight", Integer.toString(each.threads() / connections))
                        .threads(connections)
                : options.include(ProviderBenchmark.class.getName())
                        .param("contender", contender.name())
                        .threads(each.threads());
    }

    private static RunResult run(ChainedOptionsBuilder options, int millis) throws RunnerException {
        return new Runner(options.forks(0)
                        .warmupIterations(0)
                        .measurementIterations(1)
                        .measurementTime(TimeValue.milliseconds(millis))
                        .addProfiler(GCProfiler.class)
                        .shouldFailOnError(true)
                        .verbosity(VerboseMode.SILENT)
                        .build())
                .runSingle();
    }

    private static double allocatedBytes(RunResult result) {
        return Objects.requireNonNull(result.getSecondaryResults().get("gc.alloc.rate.norm"))
                .getScore();
    }
}

package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.ProviderException;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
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
 * Measures the rates on one route. The contenders take short turns in one JVM, so that both sides of a ratio meet the
 * same noise. Forking a JVM for each would put many seconds between them.
 */
public final class RateRounds {
    private static final List<Integer> CONNECTION_COUNTS = List.of(1, 2, 4, 8);

    private static final int WARM_UP_MILLIS = 1000;
    private static final int MAX_WARM_UP_TURNS = 8;

    private RateRounds() {}

    public static void main(String[] arguments) throws IOException, GeneralSecurityException, RunnerException {
        Set<Workload> warm = EnumSet.noneOf(Workload.class);
        for (Plan.Case each : Plan.cases(Route.valueOf(arguments[0]), Pattern.compile(arguments[1]))) {
            Row rates = new Row(each.name(), Row.Unit.PER_SECOND);
            List<Contender> supported = supported(each, rates);
            if (warm.add(each.workload())) {
                for (Plan.Case exercise : Plan.warmUps(each)) {
                    warmUp(exercise, supported);
                }
            }
            measure(each, supported, rates);
        }
    }

    /** Leaves out a SunPKCS11 contender that fails, and notes that in the row. A failure of ours ends the run. */
    private static List<Contender> supported(Plan.Case each, Row row) throws IOException, GeneralSecurityException {
        for (Contender contender : each.contenders()) {
            if (contender == Contender.PEER || contender == Contender.IN_PROCESS) {
                KeyStore store = ProviderBenchmark.storeOf(contender);
                try {
                    each.workload().through(store);
                } catch (GeneralSecurityException | ProviderException e) {
                    row.excludeAsFailed(contender, e);
                }
            }
        }
        return each.contenders().stream()
                .filter(contender -> !row.isExcluded(contender))
                .toList();
    }

    /** Runs each contender until the JIT is nearly idle, since on a small machine it takes CPU from the server. */
    private static void warmUp(Plan.Case each, List<Contender> contenders) throws RunnerException {
        CompilationMXBean compiler = ManagementFactory.getCompilationMXBean();
        for (Contender contender : contenders) {
            for (int turn = 0; turn < MAX_WARM_UP_TURNS; turn++) {
                long before = compiler.getTotalCompilationTime();
                run(options(each, contender, 1), WARM_UP_MILLIS);
                if (compiler.getTotalCompilationTime() - before < WARM_UP_MILLIS / 5) {
                    break;
                }
            }
        }
    }

    private static void measure(Plan.Case each, List<Contender> contenders, Row rates) throws RunnerException {
        int connections = contenders.contains(Contender.LIMIT) ? bestConnectionCount(each) : 1;
        Row allocation = new Row(each.workload().title() + ", allocated", Row.Unit.BYTES);
        Row processor = new Row(each.workload().title() + ", processor time", Row.Unit.MICROSECONDS);
        for (int round = 0; round < each.rounds(); round++) {
            for (Contender contender : Row.inTurn(contenders, round)) {
                RunResult result = run(options(each, contender, connections), each.turnMillis());
                rates.add(contender, result.getPrimaryResult().getScore());
                if (contender != Contender.LIMIT) {
                    allocation.add(contender, secondary(result, "gc.alloc.rate.norm"));
                    processor.add(contender, secondary(result, "microsEach"));
                }
            }
        }
        rates.print();
        if (each.threads() == 1 && each.route() == Route.LOCAL) {
            allocation.print();
            processor.print();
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

    private static double secondary(RunResult result, String name) {
        return Objects.requireNonNull(result.getSecondaryResults().get(name)).getScore();
    }
}

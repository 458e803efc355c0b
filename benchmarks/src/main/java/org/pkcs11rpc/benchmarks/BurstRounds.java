package org.pkcs11rpc.benchmarks;

import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.stream.DoubleStream;

/** Measures a burst: 10,000 virtual threads want one signature each at the same moment. It needs JDK 21 or later. */
public final class BurstRounds {
    static final List<Route> ROUTES = List.of(Route.LOCAL, Route.PLUS_20_MS);

    private static final int THREADS = 10_000;

    /** The peer blocks its carrier threads, and would take minutes for one burst over a slow link. */
    private static final int PATIENCE_SECONDS = 10;

    private BurstRounds() {}

    static String row(Route route) {
        return "P-256 signature, 10,000 virtual threads" + route.suffix;
    }

    public static void main(String[] arguments) throws Exception {
        String name = row(Route.valueOf(arguments[0]));
        Row median = new Row(name + ", 50th percentile", Row.Unit.MILLISECONDS);
        Row tail = new Row(name + ", 99th percentile", Row.Unit.MILLISECONDS);
        for (int round = -1; round < Plan.ROUNDS; round++) { // The first is a warm-up.
            for (Contender contender : Row.inTurn(Plan.REMOTE_PROVIDERS, round)) {
                if (!median.isExcluded(contender)) {
                    double[] millis = burst(contender);
                    if (round >= 0) {
                        add(median, contender, millis, THREADS / 2);
                        add(tail, contender, millis, THREADS * 99 / 100);
                    }
                }
            }
        }
        median.print();
        tail.print();
    }

    private static void add(Row row, Contender contender, double[] millis, int rank) {
        if (rank >= millis.length) {
            row.exclude(contender, "over " + PATIENCE_SECONDS + " s");
        } else if (!row.isExcluded(contender)) {
            row.add(contender, millis[rank]);
        }
    }

    /** The sorted times from the common start to each signature. Threads that get no turn in time are left out. */
    private static double[] burst(Contender contender) throws Exception {
        Callable<Object> signing = Workload.P256.through(ProviderBenchmark.storeOf(contender));
        var threads = (ExecutorService)
                Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
        CompletableFuture<Long> start = new CompletableFuture<>();
        List<Future<OptionalDouble>> results = new ArrayList<>();
        for (int i = 0; i < THREADS; i++) {
            results.add(threads.submit(() -> time(signing, start.get())));
        }
        start.complete(System.nanoTime());
        DoubleStream.Builder millis = DoubleStream.builder();
        for (Future<OptionalDouble> result : results) {
            result.get().ifPresent(millis);
        }
        threads.shutdown();
        return millis.build().sorted().toArray();
    }

    private static OptionalDouble time(Callable<Object> signing, long startNanos) throws Exception {
        if (System.nanoTime() - startNanos > TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS)) {
            return OptionalDouble.empty();
        }
        signing.call();
        return OptionalDouble.of((System.nanoTime() - startNanos) / 1e6);
    }
}

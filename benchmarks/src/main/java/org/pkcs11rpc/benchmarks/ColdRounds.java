package org.pkcs11rpc.benchmarks;

import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.CrowdedToken;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;

/** Measures start-up and key store loading. Each figure comes from a new JVM that uses the all-in-one jar. */
final class ColdRounds {
    private static final String FIRST_SIGNATURE = "JVM start to first signature";
    private static final List<Integer> OBJECT_COUNTS = List.of(10, 1_000, 10_000);
    private static final int MOST_OBJECTS = 10_000;
    private static final String NARROWED = "Load a store narrowed to one key, among 10,000 objects";
    private static final List<Contender> CONTENDERS = Plan.CONTENDERS.stream()
            .filter(each -> each != Contender.IN_PROCESS)
            .toList();
    private static final int TIMEOUT_SECONDS = 25;

    private ColdRounds() {}

    static Stream<String> rows() {
        return Stream.concat(
                Stream.of(FIRST_SIGNATURE, NARROWED), OBJECT_COUNTS.stream().map(ColdRounds::loadName));
    }

    static void measureFirstSignature(Server server, Pattern filter) throws IOException, InterruptedException {
        if (!filter.matcher(FIRST_SIGNATURE).find()) {
            return;
        }
        Row times = new Row(FIRST_SIGNATURE, Row.Unit.MILLISECONDS);
        Command java = java(server);
        for (int round = 0; round < 3 * Plan.ROUNDS; round++) {
            for (Contender contender : Row.inTurn(CONTENDERS, round)) {
                if (contender != Contender.LIMIT) {
                    long start = System.currentTimeMillis();
                    times.add(contender, run(java.with(contender.name())).orElseThrow()[0] - start);
                }
            }
        }
        times.print();
    }

    static void measureLoads(Pattern filter) throws IOException, InterruptedException {
        for (int objects : OBJECT_COUNTS) {
            boolean whole = filter.matcher(loadName(objects)).find();
            boolean narrowed =
                    objects == MOST_OBJECTS && filter.matcher(NARROWED).find();
            if (whole || narrowed) {
                try (SoftHsm module = CrowdedToken.create(objects / 2).module();
                        Server server = Server.start(BenchmarkServer.GENERATION, module)) {
                    measureLoad(java(server), objects, whole, narrowed);
                }
            }
        }
    }

    private static String loadName(int objects) {
        return String.format(Locale.ROOT, "Load %,d objects", objects);
    }

    /** SunPKCS11 cannot narrow its store, so its time for the whole token counts in both rows. */
    private static void measureLoad(Command java, int objects, boolean whole, boolean narrowed)
            throws IOException, InterruptedException {
        Row times = new Row(loadName(objects), Row.Unit.MILLISECONDS);
        Row heap = new Row(loadName(objects) + ", heap kept", Row.Unit.KIBIBYTES);
        Row used = new Row(loadName(objects) + ", and get one key with its chain", Row.Unit.MILLISECONDS);
        Row oneKey = new Row(NARROWED, Row.Unit.MILLISECONDS);
        for (int round = 0; round < (objects == MOST_OBJECTS ? Plan.FEW_ROUNDS : 3 * Plan.ROUNDS); round++) {
            for (Contender contender : Row.inTurn(CONTENDERS, round)) {
                Optional<double[]> figures = Optional.empty();
                if ((whole || contender == Contender.PEER) && !times.isExcluded(contender)) {
                    figures = run(java.with(contender.name(), Integer.toString(objects / 2)));
                    addTime(times, contender, figures);
                    if (figures.isPresent() && contender != Contender.LIMIT) {
                        heap.add(contender, figures.get()[1]);
                        used.add(contender, figures.get()[2]);
                    }
                }
                if (narrowed && contender != Contender.PEER) {
                    figures = run(java.with(contender.name(), "1", "key-" + objects / 4));
                }
                addTime(oneKey, contender, figures);
            }
        }
        if (whole) {
            times.print();
            used.print();
            heap.print();
        }
        if (narrowed) {
            oneKey.print();
        }
    }

    private static void addTime(Row row, Contender contender, Optional<double[]> figures) {
        figures.ifPresentOrElse(
                found -> row.add(contender, found[0]), () -> row.exclude(contender, "over " + TIMEOUT_SECONDS + " s"));
    }

    private static Command java(Server server) throws IOException {
        String classPath = String.join(
                File.pathSeparator, System.getProperty("jar"), origin(ColdRun.class), origin(SoftHsm.class));
        return new BenchmarkServer(server, server.socket()).java(BenchmarkServer.THIS_JDK, classPath, ColdRun.class);
    }

    private static String origin(Class<?> type) {
        String location =
                type.getProtectionDomain().getCodeSource().getLocation().toString();
        return Path.of(URI.create(location)).toString();
    }

    /** The figures that a {@link ColdRun} prints, or none if it had to be stopped. */
    private static Optional<double[]> run(Command command) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(command.wordsWithEnv())
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        if (!process.waitFor(TIMEOUT_SECONDS, TimeUnit.SECONDS)) {
            process.destroyForcibly().waitFor();
            return Optional.empty();
        } else if (process.exitValue() != 0) {
            throw new IOException(command + " ended with status " + process.exitValue());
        }
        String line = new String(process.getInputStream().readAllBytes(), StandardCharsets.US_ASCII);
        return Optional.of(Pattern.compile(" ")
                .splitAsStream(line.strip())
                .mapToDouble(Double::parseDouble)
                .toArray());
    }
}

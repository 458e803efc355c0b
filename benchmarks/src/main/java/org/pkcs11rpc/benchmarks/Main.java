package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.util.regex.Pattern;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;

/** Starts servers and relays, and has child JVMs measure the rows whose names match the argument. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) throws IOException, InterruptedException {
        Pattern filter;
        try {
            filter = Arguments.check(arguments[0]);
        } catch (IllegalArgumentException e) {
            System.err.println(e.getMessage());
            System.exit(2);
            return;
        }
        System.out.printf(
                "Java %s, %d processors, p11-kit %s. Each figure is a median; ranges are over the rounds.%n%n",
                Runtime.version(), Runtime.getRuntime().availableProcessors(), BenchmarkServer.GENERATION.release());
        Row.printHeader();
        try (SoftHsm module = StandardToken.copy();
                Server server = Server.start(BenchmarkServer.GENERATION, module)) {
            for (int delayMillis : Plan.DELAYS_MILLIS) {
                if (!Plan.cases(delayMillis, filter).isEmpty()) {
                    measureRates(server, delayMillis, filter);
                }
            }
            ColdRounds.measureFirstSignature(server, filter);
        }
        ColdRounds.measureLoads(filter);
    }

    /** Each delay gets its own JVM, because p11-kit-client.so takes its one address from the environment. */
    private static void measureRates(Server server, int delayMillis, Pattern filter)
            throws IOException, InterruptedException {
        try (DelayLine line = DelayLine.before(server.socket(), delayMillis)) {
            BenchmarkServer target = new BenchmarkServer(server, delayMillis == 0 ? server.socket() : line.socket());
            Process rounds = new ProcessBuilder(target.java(System.getProperty("java.class.path"), RateRounds.class)
                            .with(Integer.toString(delayMillis), filter.pattern())
                            .wordsWithEnv())
                    .inheritIO()
                    .start();
            if (rounds.waitFor() != 0) {
                throw new IOException("The measuring JVM ended with status " + rounds.exitValue());
            }
        }
    }
}

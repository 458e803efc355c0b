package org.pkcs11rpc.benchmarks;

import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.stream.IntStream;

/** One row of the printed table. A ratio is taken within each round, and above 1 it means that we are better. */
final class Row {
    enum Unit {
        PER_SECOND("/s"),
        MILLISECONDS(" ms"),
        MICROSECONDS(" us"),
        BYTES(" B"),
        KIBIBYTES(" KiB");

        private final String symbol;

        Unit(String symbol) {
            this.symbol = symbol;
        }
    }

    private final String name;
    private final Unit unit;
    private final Map<Contender, List<Double>> samples = new EnumMap<>(Contender.class);
    private final Map<Contender, String> remarks = new EnumMap<>(Contender.class);

    Row(String name, Unit unit) {
        this.name = name;
        this.unit = unit;
    }

    static void printHeader() {
        System.out.println(
                "| | ours | peer | in process | limit | against peer | against in process | against limit |");
        System.out.println("|---|--:|--:|--:|--:|--:|--:|--:|");
    }

    /** Every other round runs backwards, so that a drift in the machine's speed favours nobody. */
    static List<Contender> inTurn(List<Contender> contenders, int round) {
        List<Contender> order = new ArrayList<>(contenders);
        if (round % 2 == 1) {
            Collections.reverse(order);
        }
        return order;
    }

    void add(Contender contender, double value) {
        samples.computeIfAbsent(contender, first -> new ArrayList<>()).add(value);
    }

    /** Drops the contender's figures, and shows a remark in their place. */
    void exclude(Contender contender, String remark) {
        samples.remove(contender);
        remarks.put(contender, remark);
    }

    void excludeAsFailed(Contender contender, Exception failure) {
        exclude(
                contender,
                "fails: "
                        + Objects.requireNonNullElse(failure.getCause(), failure)
                                .getMessage());
    }

    boolean isExcluded(Contender contender) {
        return remarks.containsKey(contender);
    }

    void print() {
        StringJoiner line = new StringJoiner(" | ", "| ", " |").add(name);
        for (Contender each : Contender.values()) {
            List<Double> values = samples.get(each);
            line.add(
                    values == null
                            ? remarks.getOrDefault(each, "")
                            : String.format(Locale.ROOT, "%,.0f%s", median(values), unit.symbol));
        }
        for (Contender each : List.of(Contender.PEER, Contender.IN_PROCESS, Contender.LIMIT)) {
            line.add(ratio(samples.getOrDefault(Contender.OURS, List.of()), samples.getOrDefault(each, List.of())));
        }
        System.out.println(line);
    }

    private String ratio(List<Double> ours, List<Double> theirs) {
        List<Double> ratios = IntStream.range(0, Math.min(ours.size(), theirs.size()))
                .mapToObj(i -> unit == Unit.PER_SECOND ? ours.get(i) / theirs.get(i) : theirs.get(i) / ours.get(i))
                .toList();
        return ratios.isEmpty()
                ? ""
                : String.format(
                        Locale.ROOT,
                        "%.2f (%.2f-%.2f)",
                        median(ratios),
                        Collections.min(ratios),
                        Collections.max(ratios));
    }

    private static double median(List<Double> values) {
        List<Double> sorted = values.stream().sorted().toList();
        return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
    }
}

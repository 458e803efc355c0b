package org.pkcs11rpc.keystore.connection;

import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.Counters;
import org.pkcs11rpc.keystore.Counters.Counter;

/** The counters that one provider updates as it works. {@link Counters} is a snapshot of them. */
public final class LiveCounters {
    private final LongAdder[] counts =
            Stream.generate(LongAdder::new).limit(Counter.values().length).toArray(LongAdder[]::new);

    public void count(Counter counter) {
        add(counter, 1);
    }

    void add(Counter counter, int amount) {
        of(counter).add(amount);
    }

    public Counters snapshot() {
        return new Counters(counter -> of(counter).sum());
    }

    @SuppressWarnings("EnumOrdinal") // The array is made from the same enum.
    private LongAdder of(Counter counter) {
        return counts[counter.ordinal()];
    }
}

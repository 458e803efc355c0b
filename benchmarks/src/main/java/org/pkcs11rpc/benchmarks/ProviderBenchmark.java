package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Security;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.Callable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One workload through one provider. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class ProviderBenchmark {
    /** Reused across JMH runs, as an application reuses its provider. */
    private static final Map<Contender, KeyStore> STORES = new EnumMap<>(Contender.class);

    @Param({"OURS", "PEER", "IN_PROCESS"})
    public Contender contender;

    @Param
    public Workload workload;

    private KeyStore store;
    private Callable<Object> operation;

    static KeyStore storeOf(Contender contender) throws IOException, GeneralSecurityException {
        KeyStore known = STORES.get(contender);
        KeyStore store = known != null ? known : contender.load();
        STORES.put(contender, store);
        return store;
    }

    @Setup
    public void install() throws Exception {
        store = storeOf(contender);
        operation = workload.through(store);
        Security.addProvider(store.getProvider());
    }

    @Benchmark
    public Object operate(ProcessorTime time) throws Exception {
        time.countOperation();
        return operation.call();
    }

    @TearDown
    public void remove() {
        Security.removeProvider(store.getProvider().getName());
    }
}

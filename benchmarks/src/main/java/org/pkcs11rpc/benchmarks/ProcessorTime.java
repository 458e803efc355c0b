package org.pkcs11rpc.benchmarks;

import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** The processor time that the calling thread spends on an operation, in the kernel too. */
@State(Scope.Thread)
@AuxCounters(AuxCounters.Type.EVENTS)
public class ProcessorTime {
    private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();

    private long startNanos;
    private long operations;

    void countOperation() {
        if (operations++ == 0) {
            startNanos = THREADS.getCurrentThreadCpuTime();
        }
    }

    /** JMH calls this on the measured thread, after the iteration has ended. */
    public double microsEach() {
        return (THREADS.getCurrentThreadCpuTime() - startNanos) / 1e3 / operations;
    }
}

package org.pkcs11rpc.e2e.recovery;

import java.security.GeneralSecurityException;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import org.pkcs11rpc.fixture.Await;

/** Threads that sign without a pause until they are stopped. */
public final class Load implements AutoCloseable {
    private final List<Future<?>> threads = new ArrayList<>();
    private final AtomicLong signatures = new AtomicLong();
    private final Queue<GeneralSecurityException> failures = new ConcurrentLinkedQueue<>();
    private volatile boolean stopped;

    public Load(int threadCount, List<Signer> signers) {
        for (int i = 0; i < threadCount; i++) {
            Signer signer = signers.get(i % signers.size());
            threads.add(Rig.inBackground(() -> signUntilStopped(signer)));
        }
    }

    public long signatures() {
        return signatures.get();
    }

    public int failures() {
        return failures.size();
    }

    /** Waits until there are more signatures than could have been under way. */
    public void awaitProgress() {
        long goal = signatures.get() + 3L * threads.size();
        Await.until("signatures are made", () -> signatures.get() >= goal);
    }

    /** Gives the calls that failed. A wrong signature, or an unchecked exception, is thrown. */
    public List<GeneralSecurityException> stop() throws ExecutionException, InterruptedException {
        stopped = true;
        for (Future<?> thread : threads) {
            thread.get();
        }
        return List.copyOf(failures);
    }

    @Override
    public void close() {
        stopped = true;
    }

    private Signer signUntilStopped(Signer signer) throws InterruptedException {
        while (!stopped) {
            try {
                signer.sign();
                signatures.incrementAndGet();
            } catch (GeneralSecurityException e) {
                failures.add(e);
                Thread.sleep(10);
            }
        }
        return signer;
    }
}

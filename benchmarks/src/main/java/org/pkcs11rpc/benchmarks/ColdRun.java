package org.pkcs11rpc.benchmarks;

import java.io.IOException;
import java.lang.ref.Reference;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.util.Collections;
import org.jspecify.annotations.Nullable;

/** Runs in a new JVM, takes one measurement, and prints the figures on one line. */
public final class ColdRun {
    private ColdRun() {}

    public static void main(String[] arguments) throws IOException, GeneralSecurityException {
        Contender contender = Contender.valueOf(arguments[0]);
        if (arguments.length == 1) {
            signOnce(contender);
        } else {
            load(contender, Integer.parseInt(arguments[1]), arguments.length > 2 ? arguments[2] : null);
        }
    }

    /** Prints the wall-clock time, in milliseconds, at which the signature was complete. */
    private static void signOnce(Contender contender) throws IOException, GeneralSecurityException {
        KeyStore store = contender.load();
        byte[] signature =
                Operations.sign(store.getProvider(), "SHA256withECDSA", (PrivateKey) store.getKey("ec", null));
        long done = System.currentTimeMillis();
        Operations.verify(store, "ec", "SHA256withECDSA", signature);
        System.out.println(done);
    }

    /** Prints the milliseconds to connect, log in and list, the KiB of heap that the store then keeps alive, and the
     * milliseconds until it has also given one key and its chain.
     * With a label, only the objects that have it are loaded. */
    private static void load(Contender contender, int expectedKeys, @Nullable String label)
            throws IOException, GeneralSecurityException {
        long heapBefore = liveHeapBytes();
        long start = System.nanoTime();
        KeyStore store = contender == Contender.LIMIT ? null : contender.load(label == null ? "" : "object=" + label);
        int keys = store == null
                ? BareSocket.logIn().list(label)
                : Collections.list(store.aliases()).size();
        long nanos = System.nanoTime() - start;
        if (keys != expectedKeys) {
            throw new IOException(contender + " listed " + keys + " keys of " + expectedKeys);
        }
        try {
            double keptKib = (liveHeapBytes() - heapBefore) / 1024.0;
            long lookupNanos = store == null ? 0 : timeLookup(store, label == null ? "key-1" : label);
            System.out.println(nanos / 1e6 + " " + keptKib + " " + (nanos + lookupNanos) / 1e6);
        } finally {
            Reference.reachabilityFence(store);
        }
    }

    private static long timeLookup(KeyStore store, String alias) throws IOException, GeneralSecurityException {
        long start = System.nanoTime();
        if (store.getKey(alias, null) == null || store.getCertificateChain(alias) == null) {
            throw new IOException("The store has no key or no chain for " + alias);
        }
        return System.nanoTime() - start;
    }

    private static long liveHeapBytes() {
        System.gc();
        return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
    }
}

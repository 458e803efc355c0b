package org.pkcs11rpc.keystore.connection;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/** A histogram of the last minute's durations, with no lock. Times are those of {@code System.nanoTime}. */
public final class Latencies {
    private static final long SLICE_NANOS = TimeUnit.SECONDS.toNanos(10);

    /** Six whole slices, and the one that is being filled. */
    private static final int SLICES = 7;

    /** Each power of two is split into 16 buckets, so a result is at most a sixteenth too high. */
    private static final int PRECISION_BITS = 4;

    private static final int BUCKETS = bucketOf(Long.MAX_VALUE) + 1;

    private record Slice(long number, AtomicLongArray counts) {}

    private final AtomicReferenceArray<@Nullable Slice> slices = new AtomicReferenceArray<>(SLICES);

    public void add(long began, long ended) {
        long number = Math.floorDiv(ended, SLICE_NANOS);
        int place = Math.floorMod(number, SLICES);
        Slice slice = slices.get(place);
        while (slice == null || slice.number < number) {
            slices.compareAndSet(place, slice, new Slice(number, new AtomicLongArray(BUCKETS)));
            slice = slices.get(place);
        }
        slice.counts.incrementAndGet(bucketOf(Math.max(0, ended - began)));
    }

    /** The seconds that this percentage of the durations did not exceed, or NaN if there are none. */
    public double percentile(int percent, long now) {
        long[] counts = new long[BUCKETS];
        long total = 0;
        for (int place = 0; place < SLICES; place++) {
            Slice slice = slices.get(place);
            if (slice != null && slice.number > Math.floorDiv(now, SLICE_NANOS) - SLICES) {
                for (int bucket = 0; bucket < BUCKETS; bucket++) {
                    long count = slice.counts.get(bucket);
                    counts[bucket] += count;
                    total += count;
                }
            }
        }
        long seen = 0;
        for (int bucket = 0; bucket < BUCKETS; bucket++) {
            seen += counts[bucket];
            if (seen > 0 && seen * 100 >= total * percent) {
                return highestIn(bucket) / 1e9;
            }
        }
        return Double.NaN;
    }

    /** A bucket's number is made of how far a value must be shifted to leave its leading bits, and of those bits. */
    private static int bucketOf(long nanos) {
        int shift = Math.max(0, Long.SIZE - 1 - Long.numberOfLeadingZeros(nanos) - PRECISION_BITS);
        return (shift << PRECISION_BITS) + (int) (nanos >> shift);
    }

    private static long highestIn(int bucket) {
        int shift = Math.max(0, (bucket >> PRECISION_BITS) - 1);
        long leadingBits = (long) bucket - (shift << PRECISION_BITS);
        return ((leadingBits + 1) << shift) - 1;
    }
}

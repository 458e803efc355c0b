package org.pkcs11rpc.benchmarks;

/** What lies between the JVM and the token. */
enum Route {
    LOCAL("", 0),
    PLUS_1_MS(", +1 ms", 1),
    PLUS_20_MS(", +20 ms", 20),
    STUNNEL(", through stunnel", 0),
    /** A Unix socket as for {@link #LOCAL}, but to a module on which each operation carries the check of its handle. */
    OPENCRYPTOKI(", on openCryptoki", 0);

    final String suffix;
    final int delayMillis;

    Route(String suffix, int delayMillis) {
        this.suffix = suffix;
        this.delayMillis = delayMillis;
    }
}

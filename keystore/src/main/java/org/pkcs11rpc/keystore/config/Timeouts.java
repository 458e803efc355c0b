package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/**
 * How long to wait.
 *
 * @param operation for one job, including its waits and retries
 * @param connect for one address to answer the handshake
 * @param generate for a job that generates a key
 */
public record Timeouts(Duration operation, Duration connect, Duration generate) {
    private static final Duration OPERATION = Duration.ofSeconds(15);
    private static final Duration CONNECT = Duration.ofSeconds(5);
    private static final Duration GENERATE = Duration.ofMinutes(5);

    /** The default connect timeout is short enough to try every address within one operation timeout. */
    static Timeouts of(QueryReader query, int addresses) throws IOException {
        Duration operation = query.duration(Setting.TIMEOUT, OPERATION);
        Duration share = operation.dividedBy(Math.max(1, addresses));
        return new Timeouts(
                operation,
                query.duration(Setting.CONNECT_TIMEOUT, Collections.min(List.of(CONNECT, share))),
                query.duration(Setting.GENERATE_TIMEOUT, Collections.max(List.of(GENERATE, operation))));
    }
}

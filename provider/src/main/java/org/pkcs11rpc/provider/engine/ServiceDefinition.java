package org.pkcs11rpc.provider.engine;

import java.util.List;
import java.util.function.Function;

/**
 * One row of the service table.
 *
 * @param aliases other names. An OID is also registered with the prefix {@code OID.}
 */
public record ServiceDefinition(
        String type, String algorithm, Function<EngineContext, Object> engine, List<String> aliases) {
    public static ServiceDefinition of(
            String type, String algorithm, Function<EngineContext, Object> engine, String... aliases) {
        return new ServiceDefinition(type, algorithm, engine, List.of(aliases));
    }
}

package org.pkcs11rpc.provider.engine;

import java.util.List;

/**
 * One row of the service table. It holds only names, so that listing a service loads none of its code. The class that
 * lists a row also creates its engine.
 *
 * @param aliases other names. An OID is also registered with the prefix {@code OID.}
 */
public record ServiceDefinition(String type, String algorithm, List<String> aliases) {
    public static ServiceDefinition of(String type, String algorithm, String... aliases) {
        return new ServiceDefinition(type, algorithm, List.of(aliases));
    }
}

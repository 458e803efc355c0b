package org.pkcs11rpc.provider.table;

import java.security.Provider;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.KeyCreatorSource;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/**
 * The services of one provider. Those that take a key are open to the JCA's own choice, which goes by the key. Those that
 * take none, such as generators, are served only to callers who name the provider.
 */
public final class ServiceTable {
    private static final Set<String> KEYED = Set.of("Signature", "Cipher", "Mac", "KeyAgreement");
    private static final String OWN_ALGORITHM = "PKCS11RPC";

    private record Row(Provider.Service named, Provider.@Nullable Service unnamed) {}

    private final Set<Provider.Service> services = new LinkedHashSet<>();
    private final Map<String, Map<String, Row>> rowsByType = new HashMap<>();

    public ServiceTable(Provider provider, List<ServiceDefinition> definitions, KeyCreatorSource creators) {
        EngineContext context = new EngineContext(creators, true);
        for (ServiceDefinition definition : definitions) {
            EngineService service = new EngineService(provider, definition, context);
            EngineService keyed = KEYED.contains(definition.type()) ? service.unnamed() : null;
            services.add(service);
            Map<String, Row> rows =
                    rowsByType.computeIfAbsent(definition.type(), type -> new TreeMap<>(String.CASE_INSENSITIVE_ORDER));
            service.names()
                    .forEach(name -> rows.put(name, new Row(service, name.equals(OWN_ALGORITHM) ? service : keyed)));
        }
    }

    public Set<Provider.Service> services() {
        return Collections.unmodifiableSet(services);
    }

    /** {@code caller} names the class that asked the provider. */
    public Provider.@Nullable Service find(String type, String algorithm, String caller) {
        Row row = rowsByType.getOrDefault(type, Map.of()).get(algorithm);
        if (row == null) {
            return null;
        }
        return Callers.isSearchingProviders(caller) ? row.unnamed() : row.named();
    }
}

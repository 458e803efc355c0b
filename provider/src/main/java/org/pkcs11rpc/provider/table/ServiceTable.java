package org.pkcs11rpc.provider.table;

import java.security.Provider;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.KeyCreatorSource;
import org.pkcs11rpc.provider.agreement.Agreements;
import org.pkcs11rpc.provider.cipher.Ciphers;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.ServiceDefinition;
import org.pkcs11rpc.provider.generator.Generators;
import org.pkcs11rpc.provider.mac.Macs;
import org.pkcs11rpc.provider.signature.Signatures;

/**
 * The services of one provider. The JCA's provider search sees the services that take a key, because it selects among
 * those by the key. The others, such as generators, are returned only to callers who name the provider.
 */
public final class ServiceTable {
    private static final Set<String> KEYED = Set.of("Signature", "Cipher", "Mac", "KeyAgreement");
    private static final String OWN_ALGORITHM = "PKCS11RPC";

    private record Row(Provider.Service named, Provider.@Nullable Service unnamed) {}

    private final Set<Provider.Service> services = new LinkedHashSet<>();
    private final Map<String, Map<String, Row>> rowsByType = new HashMap<>();

    public ServiceTable(Provider provider, ServiceDefinition keyStore, KeyCreatorSource creators) {
        EngineContext context = new EngineContext(creators, true);
        for (ServiceDefinition definition : definitions(keyStore)) {
            EngineService service = new EngineService(provider, definition, context);
            EngineService keyed = KEYED.contains(definition.type()) ? service.unnamed() : null;
            services.add(service);
            Map<String, Row> rows =
                    rowsByType.computeIfAbsent(definition.type(), type -> new TreeMap<>(String.CASE_INSENSITIVE_ORDER));
            service.names()
                    .forEach(name -> rows.put(name, new Row(service, name.equals(OWN_ALGORITHM) ? service : keyed)));
        }
    }

    private static List<ServiceDefinition> definitions(ServiceDefinition keyStore) {
        List<ServiceDefinition> all = new ArrayList<>(List.of(keyStore));
        all.addAll(Ciphers.services());
        all.addAll(Generators.services());
        all.addAll(Signatures.services());
        all.addAll(Macs.services());
        all.addAll(Agreements.services());
        // The JDK's digests are here for libraries that ask one named provider for everything, as bcpkix does for PSS.
        for (Hash hash : Hash.values()) {
            all.add(ServiceDefinition.of(
                    "MessageDigest",
                    hash.jcaName(),
                    context -> hash.newMessageDigest(),
                    hash.compactName(),
                    hash.oid()));
        }
        return all;
    }

    public Set<Provider.Service> services() {
        return Collections.unmodifiableSet(services);
    }

    /** Leaves out ML-DSA, so that code which tries every listed service still works on a token that lacks it. */
    public Set<Provider.Service> listed() {
        Set<Provider.Service> listed = new LinkedHashSet<>(services);
        listed.removeIf(service -> service.getAlgorithm().startsWith("ML-DSA"));
        return Collections.unmodifiableSet(listed);
    }

    /** {@code caller} is the name of the class that called {@code Provider.getService}. */
    public Provider.@Nullable Service find(String type, String algorithm, String caller) {
        Row row = rowsByType.getOrDefault(type, Map.of()).get(algorithm);
        if (row == null) {
            return null;
        }
        return Callers.isSearchingProviders(caller) ? row.unnamed() : row.named();
    }
}

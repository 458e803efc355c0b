package org.pkcs11rpc.provider.table;

import java.security.NoSuchAlgorithmException;
import java.security.Provider;
import java.security.Security;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** A JCA service. Callers who name the provider get one instance, and the JCA's provider search gets another. */
final class EngineService extends Provider.Service {
    private final ServiceDefinition definition;
    private final EngineContext context;

    EngineService(Provider provider, ServiceDefinition definition, EngineContext context) {
        super(
                provider,
                definition.type(),
                definition.algorithm(),
                "org.pkcs11rpc.provider." + definition.type(),
                aliasesOf(definition),
                attributesOf(definition));
        this.definition = definition;
        this.context = context;
    }

    /** Without this the JDK would hold a monitor around each round trip for random bytes. */
    private static Map<String, String> attributesOf(ServiceDefinition definition) {
        return definition.type().equals("SecureRandom") ? Map.of("ThreadSafe", "true") : Map.of();
    }

    private static List<String> aliasesOf(ServiceDefinition definition) {
        List<String> aliases = new ArrayList<>();
        for (String alias : definition.aliases()) {
            aliases.add(alias);
            if (Character.isDigit(alias.charAt(0))) {
                aliases.add("OID." + alias);
            }
        }
        return aliases;
    }

    List<String> names() {
        List<String> names = aliasesOf(definition);
        names.add(definition.algorithm());
        return names;
    }

    EngineService unnamed() {
        return new EngineService(getProvider(), definition, new EngineContext(context.creators(), false));
    }

    @Override
    public boolean supportsParameter(Object key) {
        return key instanceof RemoteKey;
    }

    /**
     * Declines selection before the key is known if another provider has the algorithm, because the key may be a
     * software key. Signature accepts early selection, because it can delegate software keys later.
     */
    @Override
    public Object newInstance(@Nullable Object parameter) throws NoSuchAlgorithmException {
        if (parameter != null) {
            throw new NoSuchAlgorithmException(getType() + " " + getAlgorithm() + " takes no parameter");
        }
        if (!context.named()
                && !getType().equals("Signature")
                && Callers.isChoosingWithoutKey()
                && hasOtherProvider()) {
            throw new NoSuchAlgorithmException(
                    "Until it is given a token key, " + getAlgorithm() + " is left to other providers");
        }
        return definition.engine().apply(context);
    }

    private boolean hasOtherProvider() {
        return getType().equals("Cipher")
                || Stream.of(Security.getProviders())
                        .filter(other -> other.getClass() != getProvider().getClass())
                        .anyMatch(other -> other.getService(getType(), getAlgorithm()) != null);
    }
}

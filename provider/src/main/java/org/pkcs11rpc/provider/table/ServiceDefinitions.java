package org.pkcs11rpc.provider.table;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.pkcs11rpc.provider.agreement.Agreements;
import org.pkcs11rpc.provider.cipher.Ciphers;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.ServiceDefinition;
import org.pkcs11rpc.provider.generator.Generators;
import org.pkcs11rpc.provider.mac.Macs;
import org.pkcs11rpc.provider.signature.Signatures;

/** Every engine that the provider offers. */
public final class ServiceDefinitions {
    private ServiceDefinitions() {}

    public static List<ServiceDefinition> all() {
        List<ServiceDefinition> services = new ArrayList<>();
        services.addAll(Ciphers.services());
        services.addAll(Generators.services());
        services.addAll(Signatures.services());
        services.addAll(Macs.services());
        services.addAll(Agreements.services());
        Stream.of(Hash.values()).map(ServiceDefinitions::digest).forEach(services::add);
        return services;
    }

    /** The JDK's own, for libraries that ask one named provider for everything, as bcpkix does for PSS. */
    private static ServiceDefinition digest(Hash hash) {
        return ServiceDefinition.of(
                "MessageDigest", hash.jcaName(), context -> hash.newMessageDigest(), hash.compactName(), hash.oid());
    }
}

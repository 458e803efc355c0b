package org.pkcs11rpc.provider.generator;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The key generator, key factory and {@code SecureRandom} rows of the service table. */
public final class Generators {
    private Generators() {}

    public static List<ServiceDefinition> services() {
        List<ServiceDefinition> services = new ArrayList<>();
        pair(services, "RSA", "1.2.840.113549.1.1.1", "1.2.840.113549.1.1");
        services.add(ServiceDefinition.of("KeyPairGenerator", "RSASSA-PSS", "1.2.840.113549.1.1.10"));
        pair(services, "EC", "EllipticCurve", "1.2.840.10045.2.1");
        pair(services, "EdDSA");
        pair(services, "Ed25519", "1.3.101.112");
        pair(services, "Ed448", "1.3.101.113");
        pair(services, "XDH");
        pair(services, "X25519", "1.3.101.110");
        pair(services, "X448", "1.3.101.111");
        pair(services, "DiffieHellman", "DH", "1.2.840.113549.1.3.1");
        pair(services, "ML-DSA");
        pair(services, "ML-DSA-44", "2.16.840.1.101.3.4.3.17");
        pair(services, "ML-DSA-65", "2.16.840.1.101.3.4.3.18");
        pair(services, "ML-DSA-87", "2.16.840.1.101.3.4.3.19");

        secret(services, "AES", "2.16.840.1.101.3.4.1");
        secret(services, "Generic", "GenericSecret");
        secret(services, "HmacSHA1", "1.2.840.113549.2.7");
        secret(services, "HmacSHA224", "1.2.840.113549.2.8");
        secret(services, "HmacSHA256", "1.2.840.113549.2.9");
        secret(services, "HmacSHA384", "1.2.840.113549.2.10");
        secret(services, "HmacSHA512", "1.2.840.113549.2.11");
        secret(services, "HmacSHA512/224", "1.2.840.113549.2.12");
        secret(services, "HmacSHA512/256", "1.2.840.113549.2.13");
        secret(services, "HmacSHA3-224", "2.16.840.1.101.3.4.2.13");
        secret(services, "HmacSHA3-256", "2.16.840.1.101.3.4.2.14");
        secret(services, "HmacSHA3-384", "2.16.840.1.101.3.4.2.15");
        secret(services, "HmacSHA3-512", "2.16.840.1.101.3.4.2.16");

        services.add(ServiceDefinition.of("SecureRandom", "PKCS11RPC", "PKCS11"));
        return services;
    }

    private static void pair(List<ServiceDefinition> services, String name, String... aliases) {
        services.add(ServiceDefinition.of("KeyPairGenerator", name, aliases));
        services.add(ServiceDefinition.of("KeyFactory", name, aliases));
    }

    private static void secret(List<ServiceDefinition> services, String name, String... aliases) {
        services.add(ServiceDefinition.of("KeyGenerator", name, aliases));
        services.add(ServiceDefinition.of("SecretKeyFactory", name, aliases));
    }
}

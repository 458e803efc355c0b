package org.pkcs11rpc.provider.generator;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.keystore.keytype.EdDsaKeyType;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.keystore.keytype.XdhKeyType;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The key generator, key factory and {@code SecureRandom} rows of the service table. */
public final class Generators {
    private Generators() {}

    public static List<ServiceDefinition> services() {
        List<ServiceDefinition> services = new ArrayList<>();
        pair(services, "RSA", new RsaFamily(), "1.2.840.113549.1.1.1", "1.2.840.113549.1.1");
        services.add(
                ServiceDefinition.of("KeyPairGenerator", "RSASSA-PSS", PssPairEngine::new, "1.2.840.113549.1.1.10"));
        pair(services, "EC", new EcFamily(), "EllipticCurve", "1.2.840.10045.2.1");
        pair(services, "EdDSA", new CfrgFamily(EdDsaKeyType.ED25519, EdDsaKeyType.ED448));
        pair(services, "Ed25519", new CfrgFamily(EdDsaKeyType.ED25519), "1.3.101.112");
        pair(services, "Ed448", new CfrgFamily(EdDsaKeyType.ED448), "1.3.101.113");
        pair(services, "XDH", new CfrgFamily(XdhKeyType.X25519, XdhKeyType.X448));
        pair(services, "X25519", new CfrgFamily(XdhKeyType.X25519), "1.3.101.110");
        pair(services, "X448", new CfrgFamily(XdhKeyType.X448), "1.3.101.111");
        pair(services, "DiffieHellman", new DhFamily(), "DH", "1.2.840.113549.1.3.1");
        pair(services, "ML-DSA", new MlDsaFamily(MlDsaKeyType.ML_DSA_65, List.of(MlDsaKeyType.values())));
        for (MlDsaKeyType type : MlDsaKeyType.values()) {
            pair(services, type.describe(), new MlDsaFamily(type, List.of(type)), type.oid());
        }

        secret(services, "AES", 256, "2.16.840.1.101.3.4.1");
        secret(services, "Generic", 256, "GenericSecret");
        secret(services, "HmacSHA1", 512, "1.2.840.113549.2.7");
        secret(services, "HmacSHA224", 224, "1.2.840.113549.2.8");
        secret(services, "HmacSHA256", 256, "1.2.840.113549.2.9");
        secret(services, "HmacSHA384", 384, "1.2.840.113549.2.10");
        secret(services, "HmacSHA512", 512, "1.2.840.113549.2.11");
        secret(services, "HmacSHA512/224", 224, "1.2.840.113549.2.12");
        secret(services, "HmacSHA512/256", 256, "1.2.840.113549.2.13");
        secret(services, "HmacSHA3-224", 224, "2.16.840.1.101.3.4.2.13");
        secret(services, "HmacSHA3-256", 256, "2.16.840.1.101.3.4.2.14");
        secret(services, "HmacSHA3-384", 384, "2.16.840.1.101.3.4.2.15");
        secret(services, "HmacSHA3-512", 512, "2.16.840.1.101.3.4.2.16");

        services.add(ServiceDefinition.of("SecureRandom", "PKCS11RPC", TokenRandom::new, "PKCS11"));
        return services;
    }

    private static void pair(List<ServiceDefinition> services, String name, KeyFamily family, String... aliases) {
        services.add(
                ServiceDefinition.of("KeyPairGenerator", name, context -> new KeyPairEngine(context, family), aliases));
        services.add(ServiceDefinition.of(
                "KeyFactory", name, context -> new PrivateKeyImporter(context, name, family), aliases));
    }

    private static void secret(List<ServiceDefinition> services, String name, int defaultBits, String... aliases) {
        SecretFamily family = new SecretFamily(name, defaultBits);
        services.add(
                ServiceDefinition.of("KeyGenerator", name, context -> new SecretKeyEngine(context, family), aliases));
        services.add(ServiceDefinition.of(
                "SecretKeyFactory", name, context -> new SecretKeyImporter(context, family), aliases));
    }
}

package org.pkcs11rpc.provider.signature;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.EdDsaKeyType;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The {@code Signature} rows of the service table. */
public final class Signatures {
    private static final String PKCS1 = "1.2.840.113549.1.1.";
    private static final String X962 = "1.2.840.10045.4.";
    private static final String NIST = "2.16.840.1.101.3.4.3.";

    private Signatures() {}

    public static List<ServiceDefinition> services() {
        List<ServiceDefinition> services = new ArrayList<>(List.of(
                rsa(null),
                rsa(Hash.SHA_1, PKCS1 + 5, "1.3.14.3.2.29"),
                rsa(Hash.SHA_224, PKCS1 + 14),
                rsa(Hash.SHA_256, PKCS1 + 11),
                rsa(Hash.SHA_384, PKCS1 + 12),
                rsa(Hash.SHA_512, PKCS1 + 13),
                rsa(Hash.SHA_512_224, PKCS1 + 15),
                rsa(Hash.SHA_512_256, PKCS1 + 16),
                rsa(Hash.SHA3_224, NIST + 13),
                rsa(Hash.SHA3_256, NIST + 14),
                rsa(Hash.SHA3_384, NIST + 15),
                rsa(Hash.SHA3_512, NIST + 16),
                definition("RSASSA-PSS", () -> new UnconfiguredPss(RsaPss.Form.FROM_PARAMETERS), "PSS", PKCS1 + 10),
                definition(
                        "NONEwithRSASSA-PSS", () -> new UnconfiguredPss(RsaPss.Form.PREHASHED), "NONEwithRSAandMGF1"),
                definition("EdDSA", () -> new EdDsa(null)),
                definition("Ed25519", () -> new EdDsa(EdDsaKeyType.ED25519), "1.3.101.112"),
                definition("Ed448", () -> new EdDsa(EdDsaKeyType.ED448), "1.3.101.113")));
        for (Hash hash : Hash.values()) {
            String rsa = name(hash, "RSA");
            services.add(definition(rsa + "SSA-PSS", () -> RsaPss.named(hash), rsa + "andMGF1", rsa + "/PSS"));
        }
        services.addAll(ecdsa(null));
        services.addAll(ecdsa(Hash.SHA_1, X962 + "1"));
        services.addAll(ecdsa(Hash.SHA_224, X962 + "3.1"));
        services.addAll(ecdsa(Hash.SHA_256, X962 + "3.2"));
        services.addAll(ecdsa(Hash.SHA_384, X962 + "3.3"));
        services.addAll(ecdsa(Hash.SHA_512, X962 + "3.4"));
        services.addAll(ecdsa(Hash.SHA3_224, NIST + 9));
        services.addAll(ecdsa(Hash.SHA3_256, NIST + 10));
        services.addAll(ecdsa(Hash.SHA3_384, NIST + 11));
        services.addAll(ecdsa(Hash.SHA3_512, NIST + 12));
        services.add(definition("ML-DSA", () -> new MlDsa(null)));
        for (MlDsaKeyType type : MlDsaKeyType.values()) {
            services.add(definition(type.describe(), () -> new MlDsa(type), type.oid()));
        }
        return services;
    }

    private static ServiceDefinition rsa(@Nullable Hash hash, String... oids) {
        return definition(name(hash, "RSA"), () -> new RsaPkcs1(hash), oids);
    }

    private static List<ServiceDefinition> ecdsa(@Nullable Hash hash, String... oids) {
        return List.of(
                definition(name(hash, "ECDSA"), () -> new Ecdsa(hash, Ecdsa.Format.DER, null), oids),
                definition(name(hash, "ECDSAinP1363Format"), () -> new Ecdsa(hash, Ecdsa.Format.P1363, null)));
    }

    private static String name(@Nullable Hash hash, String family) {
        return (hash == null ? "NONE" : hash.compactName()) + "with" + family;
    }

    private static ServiceDefinition definition(String name, Supplier<SignatureScheme> scheme, String... aliases) {
        return ServiceDefinition.of(
                "Signature", name, context -> new SignatureEngine(context, name, scheme.get()), aliases);
    }
}

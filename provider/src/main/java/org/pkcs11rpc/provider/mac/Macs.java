package org.pkcs11rpc.provider.mac;

import java.util.List;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.ServiceDefinition;
import org.pkcs11rpc.rpc.types.MechanismType;

/** The {@code Mac} rows of the service table. */
public final class Macs {
    private static final String RSADSI = "1.2.840.113549.2.";
    private static final String NIST = "2.16.840.1.101.3.4.2.";

    private Macs() {}

    public static List<ServiceDefinition> services() {
        return List.of(
                hmac(Hash.SHA_1, MechanismType.SHA_1_HMAC, RSADSI + 7),
                hmac(Hash.SHA_224, MechanismType.SHA224_HMAC, RSADSI + 8),
                hmac(Hash.SHA_256, MechanismType.SHA256_HMAC, RSADSI + 9),
                hmac(Hash.SHA_384, MechanismType.SHA384_HMAC, RSADSI + 10),
                hmac(Hash.SHA_512, MechanismType.SHA512_HMAC, RSADSI + 11),
                hmac(Hash.SHA_512_224, MechanismType.SHA512_224_HMAC, RSADSI + 12),
                hmac(Hash.SHA_512_256, MechanismType.SHA512_256_HMAC, RSADSI + 13),
                hmac(Hash.SHA3_224, MechanismType.SHA3_224_HMAC, NIST + 13),
                hmac(Hash.SHA3_256, MechanismType.SHA3_256_HMAC, NIST + 14),
                hmac(Hash.SHA3_384, MechanismType.SHA3_384_HMAC, NIST + 15),
                hmac(Hash.SHA3_512, MechanismType.SHA3_512_HMAC, NIST + 16),
                ServiceDefinition.of("Mac", "AESCMAC", Cmac::new, "AES-CMAC"));
    }

    private static ServiceDefinition hmac(Hash hash, MechanismType type, String oid) {
        return ServiceDefinition.of("Mac", "Hmac" + hash.compactName(), context -> new Hmac(context, type, hash), oid);
    }
}

package org.pkcs11rpc.provider.agreement;

import java.util.List;
import org.pkcs11rpc.keystore.keytype.XdhKeyType;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The {@code KeyAgreement} rows of the service table. */
public final class Agreements {
    private static final String TYPE = "KeyAgreement";

    private Agreements() {}

    public static List<ServiceDefinition> services() {
        return List.of(
                ServiceDefinition.of(TYPE, "ECDH", Ecdh::new),
                ServiceDefinition.of(TYPE, "XDH", context -> new Xdh(context, null)),
                ServiceDefinition.of(TYPE, "X25519", context -> new Xdh(context, XdhKeyType.X25519), "1.3.101.110"),
                ServiceDefinition.of(TYPE, "X448", context -> new Xdh(context, XdhKeyType.X448), "1.3.101.111"),
                ServiceDefinition.of(TYPE, "DiffieHellman", Dh::new, "DH", "1.2.840.113549.1.3.1"));
    }
}

package org.pkcs11rpc.provider.agreement;

import java.util.List;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The {@code KeyAgreement} rows of the service table. */
public final class Agreements {
    private static final String TYPE = "KeyAgreement";

    private Agreements() {}

    public static List<ServiceDefinition> services() {
        return List.of(
                ServiceDefinition.of(TYPE, "ECDH"),
                ServiceDefinition.of(TYPE, "XDH"),
                ServiceDefinition.of(TYPE, "X25519", "1.3.101.110"),
                ServiceDefinition.of(TYPE, "X448", "1.3.101.111"),
                ServiceDefinition.of(TYPE, "DiffieHellman", "DH", "1.2.840.113549.1.3.1"));
    }

    public static Object engine(EngineContext context, ServiceDefinition row) {
        return AgreementEngine.of(context, row.algorithm());
    }
}

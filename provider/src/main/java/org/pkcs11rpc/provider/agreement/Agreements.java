package org.pkcs11rpc.provider.agreement;

import java.util.List;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.provider.engine.Offer;

/** The {@code KeyAgreement} rows of the service table. */
public final class Agreements {
    private static final String TYPE = "KeyAgreement";

    private Agreements() {}

    public static List<Offer> offers() {
        return List.of(
                Offer.of(TYPE, "ECDH", Ecdh::new),
                Offer.of(TYPE, "XDH", context -> new Xdh(context, null)),
                Offer.of(TYPE, "X25519", context -> new Xdh(context, ModernCurve.X25519), "1.3.101.110"),
                Offer.of(TYPE, "X448", context -> new Xdh(context, ModernCurve.X448), "1.3.101.111"),
                Offer.of(TYPE, "DiffieHellman", Dh::new, "DH", "1.2.840.113549.1.3.1"));
    }
}

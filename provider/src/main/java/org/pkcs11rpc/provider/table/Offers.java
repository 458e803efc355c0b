package org.pkcs11rpc.provider.table;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.provider.engine.Offer;
import org.pkcs11rpc.provider.generator.Generators;

/** Every engine that the provider offers. */
public final class Offers {
    private Offers() {}

    public static List<Offer> all() {
        List<Offer> offers = new ArrayList<>();
        offers.addAll(Generators.offers());
        return offers;
    }
}

package org.pkcs11rpc.provider.table;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.provider.engine.Offer;

/** Every engine that the provider offers. */
public final class Offers {
    private Offers() {}

    public static List<Offer> all() {
        List<Offer> offers = new ArrayList<>();
        return offers;
    }
}

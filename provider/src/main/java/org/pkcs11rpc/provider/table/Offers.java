package org.pkcs11rpc.provider.table;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.provider.agreement.Agreements;
import org.pkcs11rpc.provider.cipher.Ciphers;
import org.pkcs11rpc.provider.engine.Offer;
import org.pkcs11rpc.provider.generator.Generators;
import org.pkcs11rpc.provider.mac.Macs;
import org.pkcs11rpc.provider.signature.Signatures;

/** Every engine that the provider offers. */
public final class Offers {
    private Offers() {}

    public static List<Offer> all() {
        List<Offer> offers = new ArrayList<>();
        offers.addAll(Ciphers.offers());
        offers.addAll(Generators.offers());
        offers.addAll(Signatures.offers());
        offers.addAll(Macs.offers());
        offers.addAll(Agreements.offers());
        return offers;
    }
}

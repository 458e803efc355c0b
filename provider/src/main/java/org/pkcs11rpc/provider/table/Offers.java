package org.pkcs11rpc.provider.table;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.pkcs11rpc.provider.agreement.Agreements;
import org.pkcs11rpc.provider.cipher.Ciphers;
import org.pkcs11rpc.provider.engine.Hash;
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
        Stream.of(Hash.values()).map(Offers::digest).forEach(offers::add);
        return offers;
    }

    /** The JDK's own, for libraries that ask one named provider for everything, as bcpkix does for PSS. */
    private static Offer digest(Hash hash) {
        return Offer.of(
                "MessageDigest", hash.jcaName(), context -> hash.newMessageDigest(), hash.compactName(), hash.oid());
    }
}

package org.pkcs11rpc.provider.signature;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.Offer;

/** The {@code Signature} rows of the service table. */
public final class Signatures {
    private static final String PKCS1 = "1.2.840.113549.1.1.";
    private static final String X962 = "1.2.840.10045.4.";
    private static final String NIST = "2.16.840.1.101.3.4.3.";

    private Signatures() {}

    public static List<Offer> offers() {
        List<Offer> offers = new ArrayList<>(List.of(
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
                offer("RSASSA-PSS", () -> new PendingPss(RsaPss.Form.OPEN), "PSS", PKCS1 + 10),
                offer("NONEwithRSASSA-PSS", () -> new PendingPss(RsaPss.Form.PREHASHED), "NONEwithRSAandMGF1"),
                offer("EdDSA", () -> new EdDsa(null)),
                offer("Ed25519", () -> new EdDsa(ModernCurve.ED25519), "1.3.101.112"),
                offer("Ed448", () -> new EdDsa(ModernCurve.ED448), "1.3.101.113")));
        for (Hash hash : Hash.values()) {
            String rsa = name(hash, "RSA");
            offers.add(offer(rsa + "SSA-PSS", () -> RsaPss.named(hash), rsa + "andMGF1", rsa + "/PSS"));
        }
        offers.addAll(ecdsa(null));
        offers.addAll(ecdsa(Hash.SHA_1, X962 + "1"));
        offers.addAll(ecdsa(Hash.SHA_224, X962 + "3.1"));
        offers.addAll(ecdsa(Hash.SHA_256, X962 + "3.2"));
        offers.addAll(ecdsa(Hash.SHA_384, X962 + "3.3"));
        offers.addAll(ecdsa(Hash.SHA_512, X962 + "3.4"));
        offers.addAll(ecdsa(Hash.SHA3_224, NIST + 9));
        offers.addAll(ecdsa(Hash.SHA3_256, NIST + 10));
        offers.addAll(ecdsa(Hash.SHA3_384, NIST + 11));
        offers.addAll(ecdsa(Hash.SHA3_512, NIST + 12));
        return offers;
    }

    private static Offer rsa(@Nullable Hash hash, String... oids) {
        return offer(name(hash, "RSA"), () -> new RsaPkcs1(hash), oids);
    }

    private static List<Offer> ecdsa(@Nullable Hash hash, String... oids) {
        return List.of(
                offer(name(hash, "ECDSA"), () -> new Ecdsa(hash, Ecdsa.Format.DER, null), oids),
                offer(name(hash, "ECDSAinP1363Format"), () -> new Ecdsa(hash, Ecdsa.Format.P1363, null)));
    }

    private static String name(@Nullable Hash hash, String family) {
        return (hash == null ? "NONE" : hash.compactName()) + "with" + family;
    }

    private static Offer offer(String name, Supplier<Scheme> scheme, String... aliases) {
        return Offer.of("Signature", name, context -> new SignatureEngine(context, name, scheme.get()), aliases);
    }
}

package org.pkcs11rpc.provider.generator;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.provider.engine.Offer;

/** The table of key generators, key factories and the source of random bytes. */
public final class Generators {
    private Generators() {}

    public static List<Offer> offers() {
        List<Offer> offers = new ArrayList<>();
        pair(offers, "RSA", new RsaFamily(), "1.2.840.113549.1.1.1", "1.2.840.113549.1.1");
        offers.add(Offer.of("KeyPairGenerator", "RSASSA-PSS", PssPairEngine::new, "1.2.840.113549.1.1.10"));
        pair(offers, "EC", new EcFamily(), "EllipticCurve", "1.2.840.10045.2.1");
        pair(offers, "EdDSA", new ModernFamily(ModernCurve.ED25519, ModernCurve.ED448));
        pair(offers, "Ed25519", new ModernFamily(ModernCurve.ED25519), "1.3.101.112");
        pair(offers, "Ed448", new ModernFamily(ModernCurve.ED448), "1.3.101.113");
        pair(offers, "XDH", new ModernFamily(ModernCurve.X25519, ModernCurve.X448));
        pair(offers, "X25519", new ModernFamily(ModernCurve.X25519), "1.3.101.110");
        pair(offers, "X448", new ModernFamily(ModernCurve.X448), "1.3.101.111");
        pair(offers, "DiffieHellman", new DhFamily(), "DH", "1.2.840.113549.1.3.1");

        secret(offers, "AES", 256, "2.16.840.1.101.3.4.1");
        secret(offers, "Generic", 256, "GenericSecret");
        secret(offers, "HmacSHA1", 512, "1.2.840.113549.2.7");
        secret(offers, "HmacSHA224", 224, "1.2.840.113549.2.8");
        secret(offers, "HmacSHA256", 256, "1.2.840.113549.2.9");
        secret(offers, "HmacSHA384", 384, "1.2.840.113549.2.10");
        secret(offers, "HmacSHA512", 512, "1.2.840.113549.2.11");
        secret(offers, "HmacSHA512/224", 224, "1.2.840.113549.2.12");
        secret(offers, "HmacSHA512/256", 256, "1.2.840.113549.2.13");
        secret(offers, "HmacSHA3-224", 224, "2.16.840.1.101.3.4.2.13");
        secret(offers, "HmacSHA3-256", 256, "2.16.840.1.101.3.4.2.14");
        secret(offers, "HmacSHA3-384", 384, "2.16.840.1.101.3.4.2.15");
        secret(offers, "HmacSHA3-512", 512, "2.16.840.1.101.3.4.2.16");

        offers.add(Offer.of("SecureRandom", "PKCS11RPC", TokenRandom::new, "PKCS11"));
        return offers;
    }

    private static void pair(List<Offer> offers, String name, KeyFamily family, String... aliases) {
        offers.add(Offer.of("KeyPairGenerator", name, context -> new KeyPairEngine(context, family), aliases));
        offers.add(Offer.of("KeyFactory", name, context -> new PrivateKeyImporter(context, name, family), aliases));
    }

    private static void secret(List<Offer> offers, String name, int defaultBits, String... aliases) {
        SecretFamily family = new SecretFamily(name, defaultBits);
        offers.add(Offer.of("KeyGenerator", name, context -> new SecretKeyEngine(context, family), aliases));
        offers.add(
                Offer.of("SecretKeyFactory", name, context -> new SecretKeyImporter(context, name, family), aliases));
    }
}

package org.pkcs11rpc.e2e.agreement;

import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import java.util.stream.Stream;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.DHParameterSpec;
import org.bouncycastle.crypto.agreement.DHStandardGroups;
import org.pkcs11rpc.e2e.signing.BouncyCastle;

/** A curve or a group, with the referee that computes in it. */
enum Domain {
    P256("ECDH", "EC", new ECGenParameterSpec("secp256r1")),
    P384("ECDH", "EC", new ECGenParameterSpec("secp384r1")),
    P521("ECDH", "EC", new ECGenParameterSpec("secp521r1")),
    SECP256K1("ECDH", "EC", new ECGenParameterSpec("secp256k1")),
    BRAINPOOL("ECDH", "EC", new ECGenParameterSpec("brainpoolP512r1")),
    X25519("X25519", "XDH", NamedParameterSpec.X25519),
    X448("X448", "XDH", NamedParameterSpec.X448),
    FFDHE2048(
            "DiffieHellman", "DH", new DHParameterSpec(DHStandardGroups.rfc7919_ffdhe2048.getP(), BigInteger.TWO, 256));

    final String agreement;
    final String keyAlgorithm;

    @SuppressWarnings("ImmutableEnumChecker") // The JDK's specs are immutable, but not marked so.
    final AlgorithmParameterSpec parameters;

    Domain(String agreement, String keyAlgorithm, AlgorithmParameterSpec parameters) {
        this.agreement = agreement;
        this.keyAlgorithm = keyAlgorithm;
        this.parameters = parameters;
    }

    /** The domains that one of our algorithms takes. */
    static List<Domain> of(String algorithm) {
        List<Domain> domains = Stream.of(values())
                .filter(domain -> domain.agreement.equals(algorithm) || domain.keyAlgorithm.equals(algorithm))
                .toList();
        assertThat(domains).as("the domains of %s", algorithm).isNotEmpty();
        return domains;
    }

    KeyPair generate() throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(keyAlgorithm, referee());
        generator.initialize(parameters);
        return generator.generateKeyPair();
    }

    byte[] secret(PrivateKey own, PublicKey peer) throws GeneralSecurityException {
        return agree(referee(), own, peer).generateSecret();
    }

    KeyAgreement agree(Provider provider, PrivateKey own, PublicKey peer) throws GeneralSecurityException {
        KeyAgreement engine = KeyAgreement.getInstance(agreement, provider);
        engine.init(own);
        engine.doPhase(peer, true);
        return engine;
    }

    Provider referee() {
        return switch (this) {
            case SECP256K1, BRAINPOOL -> BouncyCastle.PROVIDER;
            case FFDHE2048 -> Security.getProvider("SunJCE");
            default -> Security.getProvider("SunEC");
        };
    }
}

package org.pkcs11rpc.keystore.key;

import static java.util.Objects.requireNonNull;

import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.RSAPublicKeySpec;
import java.util.Optional;

/** PKCS#11 has no key type for PSS. An RSA key is a PSS key where its public half says so, as it does in a certificate. */
public final class PssKeys {
    private PssKeys() {}

    /** Converts an RSA pair that a {@link KeyCreator} has just made into one whose algorithm is RSASSA-PSS. */
    public static KeyPair of(KeyPair rsa) throws GeneralSecurityException {
        RSAPublicKey plain = (RSAPublicKey) rsa.getPublic();
        PublicKey restricted = KeyFactory.getInstance("RSASSA-PSS")
                .generatePublic(new RSAPublicKeySpec(plain.getModulus(), plain.getPublicExponent()));
        KeyRunner made = ((BaseKey) rsa.getPrivate()).runner;
        KeyRunner renamed = new KeyRunner(
                made.token(), made.identity().as(restricted), requireNonNull(made.source()), Optional.empty());
        return new KeyPair(restricted, (PrivateKey) KeyClasses.of(renamed));
    }
}

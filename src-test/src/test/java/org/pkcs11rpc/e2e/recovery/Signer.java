package org.pkcs11rpc.e2e.recovery;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;

/** A key object that is made once, and whose every signature the JDK checks. */
public record Signer(Provider provider, PrivateKey key, PublicKey publicKey) {
    private static final AtomicLong MESSAGES = new AtomicLong();

    public static Signer of(KeyStore store, String alias) throws GeneralSecurityException {
        return of(store, alias, null);
    }

    public static Signer of(KeyStore store, String alias, String keyPin) throws GeneralSecurityException {
        return new Signer(
                store.getProvider(),
                (PrivateKey) store.getKey(alias, keyPin == null ? null : keyPin.toCharArray()),
                store.getCertificate(alias).getPublicKey());
    }

    /** The standard token's RSA, EC and Ed25519 keys. */
    public static List<Signer> three(KeyStore store) throws GeneralSecurityException {
        return List.of(of(store, "rsa"), of(store, "ec"), of(store, "ed25519"));
    }

    public Signature begin() throws GeneralSecurityException {
        Signature signature = Signature.getInstance(algorithm(), provider);
        signature.initSign(key);
        return signature;
    }

    /** Signs a message that no other call signs, so that another caller's reply would not verify. */
    public Signer sign() throws GeneralSecurityException {
        byte[] message = "message %012d".formatted(MESSAGES.incrementAndGet()).getBytes(UTF_8);
        Signature signer = begin();
        signer.update(message);
        byte[] signature = signer.sign();
        Signature verifier = Signature.getInstance(algorithm());
        verifier.initVerify(publicKey);
        verifier.update(message);
        assertThat(verifier.verify(signature)).as("the signature is right").isTrue();
        return this;
    }

    private String algorithm() {
        return switch (key.getAlgorithm()) {
            case "RSA" -> "SHA256withRSA";
            case "EC" -> "SHA256withECDSA";
            default -> "EdDSA";
        };
    }
}

package org.pkcs11rpc.cli.token;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.admin.KeyDetails;

/** A signature that is ready for its message, with the name of its algorithm. */
public record Signer(String algorithm, Signature signature) {
    /** PSS with SHA-256 throughout, by a name that both the provider and Bouncy Castle know. */
    public static final String PSS = "SHA256withRSAandMGF1";

    /** This text means nothing to any protocol, so it is safe to sign. */
    private static final String TEST_MESSAGE = "pkcs11rpc doctor: a test signature";

    /** Uses the wanted algorithm, or else the first of the usual ones that the key and its token support. */
    public static Signer of(TargetKeyStore store, TokenKey key, @Nullable String wanted)
            throws Failure, GeneralSecurityException {
        List<String> reasons = new ArrayList<>();
        for (String algorithm : wanted != null ? List.of(wanted) : usual(key)) {
            if (store.provider().getService("Signature", algorithm) == null) {
                throw new Failure(
                        Exit.BAD_INPUT,
                        "No signature algorithm is called " + algorithm + ". This key takes, for example, "
                                + String.join(" or ", usual(key)) + ".");
            }
            try {
                Signature signature = Signature.getInstance(algorithm, store.provider());
                signature.initSign((PrivateKey) key);
                return new Signer(algorithm, signature);
            } catch (InvalidKeyException e) {
                reasons.add(algorithm + ": " + e.getMessage());
            }
        }
        throw new Failure(Exit.FAILED, "The key cannot sign. " + String.join(" ", reasons));
    }

    /** Signs a test message, verifies it with the certificate's key, and returns the time that signing took. */
    public Duration test(PublicKey certified) throws Failure, GeneralSecurityException {
        byte[] message = TEST_MESSAGE.getBytes(US_ASCII);
        long start = System.nanoTime();
        signature.update(message);
        byte[] signed = signature.sign();
        Duration time = Duration.ofNanos(System.nanoTime() - start);

        // The provider's own verifier, since the JDK lacks some curves.
        Signature verifier = Signature.getInstance(algorithm, signature.getProvider());
        verifier.initVerify(certified);
        verifier.update(message);
        if (!verifier.verify(signed)) {
            throw new Failure(
                    Exit.FAILED,
                    "The certificate's key does not verify the signature. Import the certificate that was issued for this key.");
        }
        return time;
    }

    private static List<String> usual(TokenKey key) throws Failure, InvalidKeyException {
        KeyDetails details = KeyDetails.of(key);
        if (details.signatureAlgorithms().isEmpty()) {
            throw new Failure(
                    Exit.FAILED, "This is an agreement key (" + details.description() + "). Choose one that signs.");
        }
        return key.getAlgorithm().equals("RSASSA-PSS") ? List.of(PSS) : details.signatureAlgorithms();
    }
}

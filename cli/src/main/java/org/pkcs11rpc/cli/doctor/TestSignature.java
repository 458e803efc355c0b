package org.pkcs11rpc.cli.doctor;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.Signature;
import java.time.Duration;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.token.Signer;

/** A signature over a text that means nothing to any protocol. */
final class TestSignature {
    private static final String MESSAGE = "pkcs11rpc doctor: a test signature";

    private TestSignature() {}

    /** Signs, verifies with the certificate's key, and gives the time that signing took. */
    static Duration make(Signer signer, PublicKey certified) throws Failure, GeneralSecurityException {
        byte[] message = MESSAGE.getBytes(US_ASCII);
        long start = System.nanoTime();
        signer.signature().update(message);
        byte[] signature = signer.signature().sign();
        Duration time = Duration.ofNanos(System.nanoTime() - start);

        // The provider's own verifier, since the JDK lacks some curves.
        Signature verifier =
                Signature.getInstance(signer.algorithm(), signer.signature().getProvider());
        verifier.initVerify(certified);
        verifier.update(message);
        if (!verifier.verify(signature)) {
            throw new Failure(
                    Exit.FAILED,
                    "The certificate's key does not verify the signature. Import the certificate that was issued for this key.");
        }
        return time;
    }
}

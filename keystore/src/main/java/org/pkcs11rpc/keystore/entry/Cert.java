package org.pkcs11rpc.keystore.entry;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.time.Instant;
import java.util.Optional;
import org.bouncycastle.cert.CertException;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.crypto.util.PublicKeyFactory;
import org.bouncycastle.operator.DefaultDigestAlgorithmIdentifierFinder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.bc.BcECContentVerifierProviderBuilder;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * A certificate that could be parsed.
 *
 * @param object where it is on the token; empty for one from a PEM file or from the caller
 */
public record Cert(X509Certificate value, Optional<TokenObject> object) {
    /** A certificate that is not on the token. */
    public static Cert of(X509Certificate value) {
        return new Cert(value, Optional.empty());
    }

    public boolean isMarkedTrusted() {
        return object.filter(TrustMark::isOn).isPresent();
    }

    public Bytes publicValue() {
        return PublicKeys.value(value.getPublicKey());
    }

    /** Whether this certificate signed the other. It verifies the signature, since two CAs can have one name. */
    public boolean issued(Cert other) {
        if (!value.getSubjectX500Principal().equals(other.value.getIssuerX500Principal())) {
            return false;
        }
        try {
            other.value.verify(value.getPublicKey());
            return true;
        } catch (GeneralSecurityException | RuntimeException e) {
            return value.getPublicKey() instanceof ECPublicKey
                    ? signedOnCurveThatTheJdkLacks(other)
                    : MlDsaKeyType.signed(value.getPublicKey(), other.value);
        }
    }

    /** Whether both have the same subject and key, so that a chain could use either. */
    public boolean canStandFor(Cert other) {
        return value.getSubjectX500Principal().equals(other.value.getSubjectX500Principal())
                && publicValue().equals(other.publicValue());
    }

    boolean isValidAt(Instant time) {
        return !time.isBefore(value.getNotBefore().toInstant())
                && !time.isAfter(value.getNotAfter().toInstant());
    }

    private boolean signedOnCurveThatTheJdkLacks(Cert other) {
        try {
            var verifiers = new BcECContentVerifierProviderBuilder(new DefaultDigestAlgorithmIdentifierFinder());
            return new X509CertificateHolder(other.value.getEncoded())
                    .isSignatureValid(verifiers.build(
                            PublicKeyFactory.createKey(value.getPublicKey().getEncoded())));
        } catch (IOException
                | CertificateEncodingException
                | CertException
                | OperatorCreationException
                | RuntimeException e) {
            return false;
        }
    }
}

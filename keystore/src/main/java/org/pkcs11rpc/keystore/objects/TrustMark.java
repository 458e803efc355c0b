package org.pkcs11rpc.keystore.objects;

import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import org.pkcs11rpc.keystore.keytype.Fingerprint;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/**
 * The id that marks a certificate as trusted where the token lets no user set {@code CKA_TRUSTED}. It counts only on a private
 * object, which takes the PIN to make.
 */
public final class TrustMark {
    private static final Bytes TEXT = Bytes.utf8("PKCS11RPC trusted certificate 1");

    private static final int BYTES = 32;

    private TrustMark() {}

    public static Bytes of(X509Certificate certificate) {
        try {
            return Fingerprint.sha256(TEXT, Bytes.of(certificate.getEncoded()));
        } catch (CertificateEncodingException e) {
            throw new IllegalArgumentException("The certificate has no encoding", e);
        }
    }

    /** Whether this is a certificate that the token or this mark calls trusted. */
    public static boolean isOn(TokenObject object) {
        Template attributes = object.attributes();
        if (attributes.is(AttributeType.TRUSTED)) {
            return object.certificate().isPresent();
        }
        return attributes.is(AttributeType.PRIVATE)
                && object.id().length() == BYTES
                && object.certificate().isPresent()
                && object.id().equals(of(object.certificate().get()));
    }
}

package org.pkcs11rpc.keystore.objects;

import java.io.ByteArrayInputStream;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.KeyTypes;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/**
 * An object as it was read.
 *
 * @param handle its handle on the connection that read it
 * @param shape for a key of a type that we serve
 * @param publicKey for a certificate or a public key, and for a private key that gave it away
 * @param certificate for a certificate that could be parsed
 */
public record TokenObject(
        ObjectHandle handle,
        ObjectClass type,
        Template attributes,
        Optional<KeyShape> shape,
        Optional<PublicKey> publicKey,
        Optional<X509Certificate> certificate,
        Evidence evidence) {

    /** Makes what sense it can of the attributes, and never fails. */
    public static TokenObject of(ObjectHandle handle, ObjectClass type, Template read) {
        Template attributes = read.with(AttributeType.CLASS, type.code());
        if (type == ObjectClass.CERTIFICATE) {
            Optional<X509Certificate> certificate =
                    attributes.get(AttributeType.VALUE).flatMap(TokenObject::parse);
            Evidence evidence =
                    attributes.get(AttributeType.VALUE).map(Evidence::digestOf).orElse(Evidence.NONE);
            return new TokenObject(
                    handle,
                    type,
                    attributes.without(AttributeType.VALUE),
                    Optional.empty(),
                    certificate.map(X509Certificate::getPublicKey),
                    certificate,
                    evidence);
        }
        Optional<KeyShape> shape = KeyTypes.shapeOf(attributes)
                .filter(found -> (found instanceof KeyShape.Secret) == (type == ObjectClass.SECRET_KEY));
        Optional<PublicKey> publicKey = PublicKeys.of(attributes);
        return new TokenObject(
                handle, type, attributes, shape, publicKey, Optional.empty(), Evidence.of(attributes, publicKey));
    }

    private static Optional<X509Certificate> parse(Bytes encoded) {
        try {
            var in = new ByteArrayInputStream(encoded.toArray());
            return Optional.of(
                    (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(in));
        } catch (CertificateException | RuntimeException malformed) {
            return Optional.empty();
        }
    }

    public Bytes label() {
        return attributes.get(AttributeType.LABEL).orElse(Bytes.EMPTY);
    }

    public Bytes id() {
        return attributes.get(AttributeType.ID).orElse(Bytes.EMPTY);
    }

    public boolean isKey() {
        return type == ObjectClass.PRIVATE_KEY || type == ObjectClass.SECRET_KEY;
    }

    /** A use that the token does not mention is left for it to judge. */
    public boolean allows(AttributeType<Boolean> use) {
        return attributes.get(use).orElse(true);
    }

    /** An empty list allows every mechanism. */
    public boolean allows(MechanismType mechanism) {
        List<MechanismType> allowed =
                attributes.get(AttributeType.ALLOWED_MECHANISMS).orElse(List.of());
        return allowed.isEmpty() || allowed.contains(mechanism);
    }

    public boolean matches(Pkcs11Uri uri) {
        return uri.matches(type, label(), id());
    }

    public boolean sharesIdWith(TokenObject other) {
        return !id().isEmpty() && id().equals(other.id());
    }

    public boolean sharesLabelWith(TokenObject other) {
        return !label().isEmpty() && label().equals(other.label());
    }

    /** Whether both hold the same key or certificate, as far as can be told. */
    public boolean hasContentOf(TokenObject other) {
        return type == other.type && evidence.equals(other.evidence);
    }

    /** Whether nothing that is the same on every connection tells the two apart. */
    public boolean looksLike(TokenObject other) {
        return hasContentOf(other) && label().equals(other.label()) && id().equals(other.id());
    }

    TokenObject with(Evidence proof, Optional<PublicKey> learnt) {
        return new TokenObject(handle, type, attributes, shape, learnt, certificate, proof);
    }
}

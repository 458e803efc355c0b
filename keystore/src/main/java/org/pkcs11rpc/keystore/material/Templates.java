package org.pkcs11rpc.keystore.material;

import java.security.PublicKey;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.util.List;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DEROctetString;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** The attributes with which objects are made. docs/entries.md describes them, since they are a stored format. */
public final class Templates {
    private static final long CKC_X_509 = 0;
    private static final List<AttributeType<Boolean>> SECRET_USES = List.of(AttributeType.ENCRYPT, AttributeType.WRAP);

    private Templates() {}

    /** The class and the key type. */
    public static Template typed(ObjectClass type, KeyShape shape) {
        return Template.of(type).with(AttributeType.KEY_TYPE, KeyTypes.of(shape));
    }

    /** A temporary private or secret key that never leaves the token, with every use of its type, changed as asked. */
    public static Template key(KeyShape shape, Template asked) {
        boolean aes = shape instanceof KeyShape.Secret secret && secret.isAes();
        boolean decrypts = aes || shape instanceof KeyShape.Rsa;
        boolean onlyDerives =
                shape instanceof KeyShape.Dh || (shape instanceof ModernCurve curve && !curve.isEdwards());
        Template key = typed(shape instanceof KeyShape.Secret ? ObjectClass.SECRET_KEY : ObjectClass.PRIVATE_KEY, shape)
                .with(AttributeType.TOKEN, false)
                .with(AttributeType.PRIVATE, true)
                .with(AttributeType.SENSITIVE, true)
                .with(AttributeType.EXTRACTABLE, false)
                .with(AttributeType.SIGN, !onlyDerives)
                .with(AttributeType.ENCRYPT, aes)
                .with(AttributeType.DECRYPT, decrypts)
                .with(AttributeType.WRAP, aes)
                .with(AttributeType.UNWRAP, decrypts)
                .with(AttributeType.DERIVE, onlyDerives || shape instanceof Curve)
                .with(asked);
        if (shape instanceof KeyShape.Secret) {
            return Template.EMPTY
                    .with(AttributeType.VERIFY, key.is(AttributeType.SIGN))
                    .with(key);
        }
        for (AttributeType<Boolean> use : SECRET_USES) {
            key = key.without(use);
        }
        return key;
    }

    /** A temporary generic secret whose value can be read, to carry the result of a derivation or an unwrapping. */
    public static Template readableSecret() {
        return Template.of(ObjectClass.SECRET_KEY)
                .with(AttributeType.KEY_TYPE, KeyTypes.GENERIC_SECRET)
                .with(AttributeType.TOKEN, false)
                .with(AttributeType.PRIVATE, false)
                .with(AttributeType.SENSITIVE, false)
                .with(AttributeType.EXTRACTABLE, true);
    }

    /** The public key to generate beside this private key. */
    public static Template publicKeyToGenerate(KeyShape shape, Template privateKey) {
        Template key = publicTwin(shape, privateKey).with(domain(shape));
        return shape instanceof KeyShape.Rsa rsa
                ? key.with(AttributeType.MODULUS_BITS, (long) rsa.bits())
                        .with(AttributeType.PUBLIC_EXPONENT, Numbers.of(rsa.exponent()))
                : key;
    }

    /** The public key to store beside this private key. */
    public static Template publicKey(KeyShape shape, PublicKey value, Template privateKey) {
        Template key = publicTwin(shape, privateKey).with(domain(shape));
        Bytes bare = PublicKeys.value(value);
        if (shape instanceof KeyShape.Rsa rsa) {
            return key.with(AttributeType.MODULUS, bare)
                    .with(AttributeType.PUBLIC_EXPONENT, Numbers.of(rsa.exponent()));
        }
        return shape instanceof KeyShape.Dh
                ? key.with(AttributeType.VALUE, bare)
                : key.with(AttributeType.EC_POINT, Bytes.of(PublicKeys.der(new DEROctetString(bare.toArray()))));
    }

    private static Template publicTwin(KeyShape shape, Template privateKey) {
        return Template.of(ObjectClass.PUBLIC_KEY)
                .with(
                        AttributeType.KEY_TYPE,
                        privateKey.get(AttributeType.KEY_TYPE).orElse(KeyTypes.of(shape)))
                .with(AttributeType.TOKEN, privateKey.is(AttributeType.TOKEN))
                .with(AttributeType.PRIVATE, false)
                .with(AttributeType.LABEL, privateKey.get(AttributeType.LABEL).orElse(Bytes.EMPTY))
                .with(AttributeType.ID, privateKey.get(AttributeType.ID).orElse(Bytes.EMPTY))
                .with(AttributeType.VERIFY, privateKey.is(AttributeType.SIGN))
                .with(AttributeType.ENCRYPT, privateKey.is(AttributeType.DECRYPT))
                .with(AttributeType.WRAP, privateKey.is(AttributeType.UNWRAP));
    }

    /** A permanent, public certificate with no label and no id. */
    public static Template certificate(X509Certificate certificate) throws CertificateEncodingException {
        return Template.of(ObjectClass.CERTIFICATE)
                .with(AttributeType.CERTIFICATE_TYPE, CKC_X_509)
                .with(AttributeType.TOKEN, true)
                .with(AttributeType.PRIVATE, false)
                .with(
                        AttributeType.SUBJECT,
                        Bytes.of(certificate.getSubjectX500Principal().getEncoded()))
                .with(
                        AttributeType.ISSUER,
                        Bytes.of(certificate.getIssuerX500Principal().getEncoded()))
                .with(
                        AttributeType.SERIAL_NUMBER,
                        Bytes.of(PublicKeys.der(new ASN1Integer(certificate.getSerialNumber()))))
                .with(AttributeType.VALUE, Bytes.of(certificate.getEncoded()));
    }

    /** The curve or the group. */
    static Template domain(KeyShape shape) {
        if (shape instanceof KeyShape.Dh dh) {
            return Template.EMPTY
                    .with(AttributeType.PRIME, Numbers.of(dh.prime()))
                    .with(AttributeType.BASE, Numbers.of(dh.base()));
        }
        ASN1ObjectIdentifier oid =
                shape instanceof Curve curve ? curve.oid() : shape instanceof ModernCurve curve ? curve.oid() : null;
        return oid == null
                ? Template.EMPTY
                : Template.EMPTY.with(AttributeType.EC_PARAMS, Bytes.of(PublicKeys.der(oid)));
    }
}

package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.util.Optional;
import java.util.function.IntPredicate;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** {@code CKA_EC_PARAMS} and {@code CKA_EC_POINT}, which keys on all curves have. */
final class EcAttributes {
    private EcAttributes() {}

    static Template domain(ASN1ObjectIdentifier curve) {
        return Template.EMPTY.with(AttributeType.EC_PARAMS, Bytes.of(PublicKeys.der(curve)));
    }

    static Template wrapped(Bytes point) {
        return Template.EMPTY.with(
                AttributeType.EC_POINT, Bytes.of(PublicKeys.der(new DEROctetString(point.toArray()))));
    }

    /** The name or the dotted OID of an object's curve. Tokens store an OID, a name or explicit parameters. */
    static Optional<String> curveName(long code, Template object) {
        Bytes parameters = object.get(AttributeType.EC_PARAMS).orElse(null);
        if (parameters == null || (code != KeyTypes.EC && code != KeyTypes.EDWARDS && code != KeyTypes.MONTGOMERY)) {
            return Optional.empty();
        }
        try {
            ASN1Primitive value = ASN1Primitive.fromByteArray(parameters.toArray());
            if (value instanceof ASN1Sequence) {
                return EcKeyType.of(X9ECParameters.getInstance(value))
                        .map(curve -> curve.oid().getId());
            }
            return Optional.of(
                    value instanceof ASN1String text
                            ? text.getString()
                            : ASN1ObjectIdentifier.getInstance(value).getId());
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }

    /** Reads the point, raw or in an OCTET STRING. Both may start with 04, so only the length tells them apart. */
    static Optional<PublicKey> publicKeyIn(KeyPairType type, Template object, IntPredicate isRawLength)
            throws GeneralSecurityException {
        byte[] point = object.get(AttributeType.EC_POINT).orElse(Bytes.EMPTY).toArray();
        return point.length == 0
                ? PublicKeys.fromInfo(type, object)
                : Optional.of(type.publicKey(
                        isRawLength.test(point.length)
                                ? point
                                : ASN1OctetString.getInstance(point).getOctets()));
    }
}

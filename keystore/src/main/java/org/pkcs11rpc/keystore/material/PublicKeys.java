package org.pkcs11rpc.keystore.material;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.RSAPublicKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Optional;
import javax.crypto.interfaces.DHPublicKey;
import javax.crypto.spec.DHPublicKeySpec;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.ASN1Object;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Public keys, which are always software keys of the JDK. */
public final class PublicKeys {
    private PublicKeys() {}

    /** The public key that a key object's attributes spell out. Empty if they do not, or not sensibly. */
    public static Optional<PublicKey> of(Template key) {
        try {
            KeyShape shape = KeyTypes.shapeOf(key).orElse(null);
            boolean isPublic = key.get(AttributeType.CLASS).equals(Optional.of(ObjectClass.PUBLIC_KEY.code()));
            Optional<BigInteger> exponent = Numbers.get(key, AttributeType.PUBLIC_EXPONENT);
            Optional<Bytes> point = key.get(AttributeType.EC_POINT).filter(bytes -> !bytes.isEmpty());
            Optional<Bytes> info = key.get(AttributeType.PUBLIC_KEY_INFO).filter(bytes -> !bytes.isEmpty());
            if (shape instanceof KeyShape.Rsa && exponent.isPresent()) {
                BigInteger modulus = Numbers.get(key, AttributeType.MODULUS).orElseThrow();
                return Optional.of(
                        KeyFactory.getInstance("RSA").generatePublic(new RSAPublicKeySpec(modulus, exponent.get())));
            } else if (shape instanceof KeyShape.Dh) {
                // What openCryptoki shows as a private key's CKA_PUBLIC_KEY_INFO is not its public value.
                return isPublic
                        ? Optional.of(of(
                                shape,
                                key.get(AttributeType.VALUE).orElseThrow().toArray()))
                        : Optional.empty();
            } else if (shape != null && point.isPresent()) {
                return Optional.of(of(shape, unwrapped(shape, point.get().toArray())));
            } else if (shape != null && info.isPresent()) {
                return Optional.of(decode(shape, info.get().toArray()));
            }
            return Optional.empty();
        } catch (GeneralSecurityException | RuntimeException malformed) {
            return Optional.empty();
        }
    }

    /** The key with this point, or for Diffie-Hellman this value. */
    public static PublicKey of(KeyShape shape, byte[] value) throws GeneralSecurityException {
        if (shape instanceof KeyShape.Dh dh) {
            return KeyFactory.getInstance("DH")
                    .generatePublic(new DHPublicKeySpec(new BigInteger(1, value), dh.prime(), dh.base()));
        }
        SubjectPublicKeyInfo info = shape instanceof Curve curve
                ? new SubjectPublicKeyInfo(
                        new AlgorithmIdentifier(X9ObjectIdentifiers.id_ecPublicKey, curve.oid()),
                        curve.domain().getCurve().decodePoint(value).getEncoded(false))
                : new SubjectPublicKeyInfo(new AlgorithmIdentifier(((ModernCurve) shape).oid()), value);
        return decode(shape, der(info));
    }

    public static Optional<KeyShape> shapeOf(PublicKey key) {
        if (key instanceof RSAPublicKey rsa) {
            return Optional.of(new KeyShape.Rsa(rsa.getModulus().bitLength(), rsa.getPublicExponent()));
        } else if (key instanceof DHPublicKey dh) {
            return Optional.of(
                    new KeyShape.Dh(dh.getParams().getP(), dh.getParams().getG()));
        } else if (key instanceof ECPublicKey ec) {
            return Curve.of(ec.getParams()).map(KeyShape.class::cast);
        }
        return Optional.ofNullable(key.getEncoded())
                .flatMap(encoded -> ModernCurve.named(SubjectPublicKeyInfo.getInstance(encoded)
                        .getAlgorithm()
                        .getAlgorithm()
                        .getId()));
    }

    /**
     * The key's bare value: the modulus, the point or the Diffie-Hellman number. Two keys are the same if this is,
     * whatever provider made them and whether or not a certificate restricts one to PSS.
     */
    public static Bytes value(PublicKey key) {
        if (key instanceof RSAPublicKey rsa) {
            return Numbers.of(rsa.getModulus());
        } else if (key instanceof DHPublicKey dh) {
            return Numbers.of(dh.getY());
        }
        return Bytes.of(SubjectPublicKeyInfo.getInstance(key.getEncoded())
                .getPublicKeyData()
                .getBytes());
    }

    /** PKCS#11 wraps a point in an OCTET STRING, and some tokens do not. Only the length tells, since both start with 04. */
    private static byte[] unwrapped(KeyShape shape, byte[] point) {
        boolean raw = shape instanceof Curve curve
                ? point.length == 2 * curve.fieldBytes() + 1 || point.length == curve.fieldBytes() + 1
                : point.length == ((ModernCurve) shape).bytes();
        return raw ? point : ASN1OctetString.getInstance(point).getOctets();
    }

    private static PublicKey decode(KeyShape shape, byte[] encoded) throws GeneralSecurityException {
        return KeyFactory.getInstance(shape.algorithm()).generatePublic(new X509EncodedKeySpec(encoded));
    }

    static byte[] der(ASN1Object value) {
        try {
            return value.getEncoded(ASN1Encoding.DER);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

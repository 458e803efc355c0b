package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** What the Edwards curves of RFC 8032 and the Montgomery curves of RFC 7748 share. */
public sealed interface CfrgCurve extends KeyPairType permits EdDsaKeyType, XdhKeyType {
    /** Finds a curve by its JCA name, its PKCS#11 name or a dotted OID, including the OIDs of OpenPGP. */
    static Optional<CfrgCurve> named(String name) {
        return Stream.<CfrgCurve>concat(Stream.of(EdDsaKeyType.values()), Stream.of(XdhKeyType.values()))
                .filter(curve -> curve.names().stream().anyMatch(name::equalsIgnoreCase))
                .findFirst();
    }

    /** The JCA's name, then the OID, then other names. */
    List<String> names();

    /** The length of a public or a private key. */
    int bytes();

    byte[] publicValueOf(byte[] privateValue);

    default NamedParameterSpec spec() {
        return new NamedParameterSpec(names().get(0));
    }

    default ASN1ObjectIdentifier oid() {
        return new ASN1ObjectIdentifier(names().get(1));
    }

    @Override
    default String describe() {
        return names().get(0);
    }

    @Override
    default Template domain() {
        return EcAttributes.domain(oid());
    }

    /** PKCS#11 2.40 wraps the point in an OCTET STRING, and 3.0 does not. */
    @Override
    default List<Template> publicValueForms(Bytes point) {
        return List.of(EcAttributes.wrapped(point), Template.EMPTY.with(AttributeType.EC_POINT, point));
    }

    @Override
    default PublicKey publicKey(byte[] point) throws GeneralSecurityException {
        return PublicKeys.decode(this, new SubjectPublicKeyInfo(new AlgorithmIdentifier(oid()), point));
    }

    @Override
    default Optional<PublicKey> publicKeyIn(Template object) throws GeneralSecurityException {
        return EcAttributes.publicKeyIn(this, object, length -> length == bytes());
    }

    @Override
    default void validate(PublicKey key) throws InvalidKeyException {
        if (PublicKeys.value(key).length() != bytes()) {
            throw new InvalidKeyException("An " + this + " public key must have " + bytes() + " bytes");
        }
    }

    /** Tokens disagree on the {@code CKA_KEY_TYPE} of these four curves, so one row finds them all by curve. */
    final class Row implements KeyTypes.Recognizer {
        /** NSS gives X25519 keys the plain EC type, and the OID that OpenPGP gives to Ed25519. */
        @Override
        public Optional<KeyPairType> ofObject(long code, Template object) {
            return EcAttributes.curveName(code, object)
                    .flatMap(name -> CfrgCurve.named(name)
                            .map(curve ->
                                    code == KeyTypes.EC && name.endsWith(".11591.15.1") ? XdhKeyType.X25519 : curve));
        }

        @Override
        public Optional<KeyPairType> ofPublicKey(PublicKey key) {
            return Optional.ofNullable(key.getEncoded())
                    .flatMap(encoded -> CfrgCurve.named(SubjectPublicKeyInfo.getInstance(encoded)
                            .getAlgorithm()
                            .getAlgorithm()
                            .getId()));
        }

        @Override
        public Optional<SoftwareKey> ofPrivateKey(Key key, PrivateKeyInfo encoded)
                throws GeneralSecurityException, IOException {
            CfrgCurve curve = CfrgCurve.named(
                            encoded.getPrivateKeyAlgorithm().getAlgorithm().getId())
                    .orElse(null);
            if (curve == null) {
                return Optional.empty();
            }
            byte[] secret =
                    ASN1OctetString.getInstance(encoded.parsePrivateKey()).getOctets();
            byte[] publicValue = curve.publicValueOf(secret);
            Template material = Template.EMPTY.with(AttributeType.VALUE, BigIntegerAttributes.take(secret));
            return Optional.of(SoftwareKey.of(curve, publicValue, material));
        }

        @Override
        public Optional<KeyPairType> named(String algorithm) {
            return CfrgCurve.named(
                            algorithm.replaceFirst("(?i)^EdDSA$", "Ed25519").replaceFirst("(?i)^XDH$", "X25519"))
                    .map(KeyPairType.class::cast);
        }
    }
}

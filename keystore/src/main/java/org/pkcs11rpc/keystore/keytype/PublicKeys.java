package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.spec.X509EncodedKeySpec;
import java.util.Optional;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.ASN1Object;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** Public keys, which are always software keys of the JDK. */
public final class PublicKeys {
    private PublicKeys() {}

    /** Reads the public key from a key object's attributes. Empty if they lack it or are malformed. */
    public static Optional<PublicKey> of(Template object) {
        try {
            return KeyTypes.of(object).orElse(null) instanceof KeyPairType type
                    ? type.publicKeyIn(object)
                    : Optional.empty();
        } catch (GeneralSecurityException | RuntimeException malformed) {
            return Optional.empty();
        }
    }

    /**
     * The key's raw value: the modulus, the point or the Diffie-Hellman number. Keys with the same value are the same
     * key, whichever provider made them, and even if a certificate restricts one to PSS.
     */
    public static Bytes value(PublicKey key) {
        return KeyTypes.first(row -> row.valueOf(key))
                .orElseGet(() -> Bytes.of(SubjectPublicKeyInfo.getInstance(key.getEncoded())
                        .getPublicKeyData()
                        .getBytes()));
    }

    /** Reads the public key from {@code CKA_PUBLIC_KEY_INFO}, if the object has that attribute. */
    static Optional<PublicKey> fromInfo(KeyPairType type, Template object) throws GeneralSecurityException {
        Bytes info = object.get(AttributeType.PUBLIC_KEY_INFO).orElse(Bytes.EMPTY);
        return info.isEmpty()
                ? Optional.empty()
                : Optional.of(decode(type, SubjectPublicKeyInfo.getInstance(info.toArray())));
    }

    static PublicKey decode(KeyPairType type, SubjectPublicKeyInfo info) throws GeneralSecurityException {
        return KeyFactory.getInstance(type.algorithm()).generatePublic(new X509EncodedKeySpec(der(info)));
    }

    static byte[] der(ASN1Object value) {
        try {
            return value.getEncoded(ASN1Encoding.DER);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}

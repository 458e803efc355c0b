package org.pkcs11rpc.keystore.admin;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.keytype.SoftwareKey;

/**
 * What people are told about a key, and what a tool needs to use it.
 *
 * @param description such as {@code RSA 2048}
 * @param signatureAlgorithms the usual ones, best first
 */
public record KeyDetails(String description, Optional<PublicKey> publicKey, List<String> signatureAlgorithms) {
    /** Describes a token key, or a software key that could be imported. */
    public static KeyDetails of(Key key) throws InvalidKeyException {
        if (key instanceof RemoteKey remote) {
            return of(remote.keyType(), remote.publicKey());
        }
        try (SoftwareKey material = SoftwareKey.of(key)) {
            return of(material.keyType(), material.publicKey());
        }
    }

    private static KeyDetails of(KeyType type, Optional<PublicKey> publicKey) {
        return new KeyDetails(
                type.describe(), publicKey, type instanceof KeyPairType pair ? pair.signatureAlgorithms() : List.of());
    }

    /** Returns false only if this key is known to differ from the certificate's key. */
    public boolean mayFit(X509Certificate certificate) {
        return publicKey
                .map(key -> PublicKeys.value(key).equals(PublicKeys.value(certificate.getPublicKey())))
                .orElse(true);
    }

    /** False also if either public key is unknown. */
    public boolean hasPublicKeyOf(KeyDetails other) {
        return publicKey.isPresent() && publicKey.map(PublicKeys::value).equals(other.publicKey.map(PublicKeys::value));
    }

    /** Whether the issuer signed the certificate. It checks the signature, on any curve, since names can be equal. */
    public static boolean issued(X509Certificate issuer, X509Certificate certificate) {
        return Cert.of(issuer).issued(Cert.of(certificate));
    }
}

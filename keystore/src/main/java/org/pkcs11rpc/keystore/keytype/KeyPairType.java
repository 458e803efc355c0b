package org.pkcs11rpc.keystore.keytype;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** The type of a private key and its public key. */
public sealed interface KeyPairType extends KeyType permits RsaKeyType, EcKeyType, CfrgCurve, DhKeyType {
    /** The attributes that name the curve or the group. */
    Template domain();

    /** What the public key's template needs for generating a pair. */
    default Template generationAttributes() {
        return domain();
    }

    /** The attributes that hold a public key's bare value, in each form that a token may want, the usual one first. */
    List<Template> publicValueForms(Bytes value);

    /** The public key with this bare value: the modulus, the point or the Diffie-Hellman number. */
    PublicKey publicKey(byte[] value) throws GeneralSecurityException;

    /** The public key that a public or private key object shows, if it shows one. */
    Optional<PublicKey> publicKeyIn(Template object) throws GeneralSecurityException;

    /** Refuses a public key that claims this type and cannot be of it. */
    default void validate(PublicKey key) throws InvalidKeyException {}

    /** The usual JCA signature algorithms, best first. Empty for a key that only agrees. */
    List<String> signatureAlgorithms();

    @Override
    default ObjectClass keyClass() {
        return ObjectClass.PRIVATE_KEY;
    }
}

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
public sealed interface KeyPairType extends KeyType permits RsaKeyType, EcKeyType, CfrgCurve, DhKeyType, MlDsaKeyType {
    /** The attributes that name the curve or the group. */
    Template domain();

    /** The attributes that {@code C_GenerateKeyPair} needs in the public key's template. */
    default Template generationAttributes() {
        return domain();
    }

    /** The attributes that hold a raw public value, in each encoding that a token may require, the usual one first. */
    List<Template> publicValueForms(Bytes value);

    /** Builds the public key from its raw value: the modulus, the point or the Diffie-Hellman number. */
    PublicKey publicKey(byte[] value) throws GeneralSecurityException;

    /** Reads the public key from the attributes of a public or private key object, if they contain it. */
    Optional<PublicKey> publicKeyIn(Template object) throws GeneralSecurityException;

    /** Throws if the public key is not a valid key of this type. */
    default void validate(PublicKey key) throws InvalidKeyException {}

    /** The usual JCA signature algorithms, best first. Empty for a type that only does key agreement. */
    List<String> signatureAlgorithms();

    @Override
    default ObjectClass keyClass() {
        return ObjectClass.PRIVATE_KEY;
    }
}

package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.KeyTypes;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.keytype.SoftwareKey;
import org.pkcs11rpc.keystore.keytype.Templates;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Where modules depart from PKCS#11 in how objects are made and used. All such knowledge is kept here. */
public final class Quirks {
    private static final AttributeType<Bytes> NSS_DB = AttributeType.other(0xd5a0db00L);

    private Quirks() {}

    /** The mechanism that generates such a key on this token. */
    public static MechanismType generator(Token token, KeyType keyType) {
        return keyType.code() == KeyTypes.MONTGOMERY && takesXdhForEdwards(token)
                ? MechanismType.EC_EDWARDS_KEY_PAIR_GEN
                : keyType.generator();
    }

    /** A template as this token needs it. */
    public static Template adapt(Token token, Template key) {
        boolean montgomery = key.get(AttributeType.KEY_TYPE).equals(Optional.of(KeyTypes.MONTGOMERY));
        return montgomery && takesXdhForEdwards(token) ? key.with(AttributeType.KEY_TYPE, KeyTypes.EDWARDS) : key;
    }

    /** The template that imports a software key with these further attributes. NSS files a private key under its public value. */
    public static Template toImport(Token token, SoftwareKey key, Template attributes) {
        Template template = adapt(token, attributes.with(key.values()));
        return token.description().isNss()
                        && key.publicKey().isPresent()
                        && key.keyType().code() != KeyTypes.RSA
                ? template.with(NSS_DB, PublicKeys.value(key.publicKey().get()))
                : template;
    }

    /** The forms in which to try to store a public key. NSS takes any form, and understands only the last. */
    public static List<Template> publicKey(Token token, KeyPairType keyType, PublicKey value, Template privateKey) {
        List<Template> forms = Templates.publicKey(keyType, value, privateKey);
        return token.description().isNss() ? forms.subList(forms.size() - 1, forms.size()) : forms;
    }

    /** NSS refuses a second object for a certificate, and one label for two subjects. */
    public static boolean keepsCertificatesOnce(Token token) {
        return token.description().isNss();
    }

    /**
     * Whether the handle of a deleted object may pass to a new one, as it does on openCryptoki. Any module may do that, unless a
     * test shows that it does not: SoftHSM only counts up.
     */
    public static boolean reusesHandles(Token token) {
        return !isSoftHsm(token);
    }

    /** NSS overwrites the key that has an id where it is asked to make another with that id. */
    public static boolean overwritesById(Token token) {
        return token.description().isNss();
    }

    /** Whether making an object of this class with this id overwrites an old one. */
    public static boolean overwrites(Token token, ObjectClass type, Bytes id, TokenObject old) {
        return overwritesById(token)
                && type != ObjectClass.CERTIFICATE
                && type == old.type()
                && old.id().equals(id);
    }

    private static boolean isSoftHsm(Token token) {
        return token.description().token().manufacturer().startsWith("SoftHSM");
    }

    /** SoftHSM 2.6 has no Montgomery key type, and serves X25519 and X448 as Edwards keys. */
    private static boolean takesXdhForEdwards(Token token) {
        return isSoftHsm(token)
                && !token.mechanisms().offers(Use.GENERATE_KEY_PAIR, MechanismType.EC_MONTGOMERY_KEY_PAIR_GEN);
    }
}

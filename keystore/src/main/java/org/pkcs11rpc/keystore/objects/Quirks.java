package org.pkcs11rpc.keystore.objects;

import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.KeyTypes;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.material.SoftwareKey;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Template;

/** Where modules depart from PKCS#11 in how objects are made and used. All such knowledge is kept here. */
public final class Quirks {
    private static final AttributeType<Bytes> NSS_DB = AttributeType.other(0xd5a0db00L);

    private Quirks() {}

    /** The mechanism that generates such a key on this token. */
    public static MechanismType generator(Token token, KeyShape shape) {
        if (shape instanceof KeyShape.Secret secret) {
            return secret.isAes() ? MechanismType.AES_KEY_GEN : MechanismType.GENERIC_SECRET_KEY_GEN;
        } else if (shape instanceof ModernCurve curve) {
            return curve.isEdwards() || takesXdhForEdwards(token)
                    ? MechanismType.EC_EDWARDS_KEY_PAIR_GEN
                    : MechanismType.EC_MONTGOMERY_KEY_PAIR_GEN;
        } else if (shape instanceof KeyShape.Dh) {
            return MechanismType.DH_PKCS_KEY_PAIR_GEN;
        }
        return shape instanceof Curve ? MechanismType.EC_KEY_PAIR_GEN : MechanismType.RSA_PKCS_KEY_PAIR_GEN;
    }

    /** A template as this token needs it. */
    public static Template adapt(Token token, Template key) {
        boolean montgomery = key.get(AttributeType.KEY_TYPE).equals(Optional.of(KeyTypes.MONTGOMERY));
        return montgomery && takesXdhForEdwards(token) ? key.with(AttributeType.KEY_TYPE, KeyTypes.EDWARDS) : key;
    }

    /** The template that imports a software key with these further attributes. NSS files a private key under its public value. */
    public static Template toImport(Token token, SoftwareKey key, Template attributes) {
        Template template = adapt(token, attributes.with(key.values()));
        return isNss(token.listing()) && key.publicKey().isPresent() && !(key.shape() instanceof KeyShape.Rsa)
                ? template.with(NSS_DB, PublicKeys.value(key.publicKey().get()))
                : template;
    }

    /**
     * The forms in which to try to store a public key. PKCS#11 2.40 wraps an Edwards or a Montgomery point, and 3.0 does not. NSS takes
     * either, and understands only the bare one.
     */
    public static List<Template> publicKey(Token token, KeyShape shape, PublicKey value, Template privateKey) {
        Template wrapped = Templates.publicKey(shape, value, privateKey);
        if (!(shape instanceof ModernCurve)) {
            return List.of(wrapped);
        }
        Template bare = wrapped.with(AttributeType.EC_POINT, PublicKeys.value(value));
        return isNss(token.listing()) ? List.of(bare) : List.of(wrapped, bare);
    }

    /** NSS refuses a second object for a certificate, and one label for two subjects. */
    public static boolean keepsCertificatesOnce(Token token) {
        return isNss(token.listing());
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
        return isNss(token.listing());
    }

    /** The room to offer for a key's answer. NSS refuses an EdDSA signature any room but the exact one. */
    public static int room(KeyShape shape, int ample) {
        return shape instanceof ModernCurve curve ? 2 * curve.bytes() : ample;
    }

    /** NSS erases its keys for any officer's PIN, and then takes none of them to set the user's. */
    public static boolean lacksOfficer(Listing token) {
        return isNss(token);
    }

    private static boolean isNss(Listing token) {
        return token.token().manufacturer().equals("Mozilla Foundation");
    }

    private static boolean isSoftHsm(Token token) {
        return token.listing().token().manufacturer().startsWith("SoftHSM");
    }

    /** SoftHSM 2.6 has no Montgomery key type, and serves X25519 and X448 as Edwards keys. */
    private static boolean takesXdhForEdwards(Token token) {
        return isSoftHsm(token)
                && !token.mechanisms().offers(Use.GENERATE_KEY_PAIR, MechanismType.EC_MONTGOMERY_KEY_PAIR_GEN);
    }
}

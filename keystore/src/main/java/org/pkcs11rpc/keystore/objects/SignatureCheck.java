package org.pkcs11rpc.keystore.objects;

import static java.util.Objects.requireNonNull;

import java.math.BigInteger;
import java.security.PublicKey;
import java.util.Map;
import java.util.function.Supplier;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.digests.NullDigest;
import org.bouncycastle.crypto.digests.SHA1Digest;
import org.bouncycastle.crypto.digests.SHA224Digest;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.digests.SHA384Digest;
import org.bouncycastle.crypto.digests.SHA512Digest;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.math.ec.rfc8032.Ed25519;
import org.bouncycastle.math.ec.rfc8032.Ed448;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Checks a signature that the application asked for against a public key. That shows which key made it, with no further use. */
public final class SignatureCheck {
    private static final Map<MechanismType, Supplier<Digest>> ECDSA_DIGESTS = Map.of(
            MechanismType.ECDSA, NullDigest::new,
            MechanismType.ECDSA_SHA1, SHA1Digest::new,
            MechanismType.ECDSA_SHA224, SHA224Digest::new,
            MechanismType.ECDSA_SHA256, SHA256Digest::new,
            MechanismType.ECDSA_SHA384, SHA384Digest::new,
            MechanismType.ECDSA_SHA512, SHA512Digest::new);

    /** What a signature says of the key that made it. */
    public enum Verdict {
        THIS_KEY,
        ANOTHER_KEY,
        /** No key makes a signature of that length. */
        MALFORMED
    }

    private SignatureCheck() {}

    public static boolean covers(MechanismType type) {
        return type.equals(MechanismType.EDDSA) || ECDSA_DIGESTS.containsKey(type);
    }

    /** {@code input} is what the token was given. */
    public static Verdict judge(PublicKey key, KeyShape shape, MechanismType type, byte[] input, byte[] signature) {
        byte[] point = PublicKeys.value(key).toArray();
        boolean verifies;
        if (shape instanceof Curve curve && signature.length >= curve.orderBytes()) {
            verifies = verifiesEcdsa(curve, point, ecdsaDigest(type, input), signature);
        } else if (shape instanceof ModernCurve && signature.length == 2 * point.length) {
            verifies = verifiesEdDsa(point, input, signature);
        } else {
            return Verdict.MALFORMED;
        }
        return verifies ? Verdict.THIS_KEY : Verdict.ANOTHER_KEY;
    }

    static boolean verifiesEdDsa(byte[] point, byte[] message, byte[] signature) {
        return point.length == Ed25519.PUBLIC_KEY_SIZE
                ? Ed25519.verify(signature, 0, point, 0, message, 0, message.length)
                : Ed448.verify(signature, 0, point, 0, new byte[0], message, 0, message.length);
    }

    static byte[] ecdsaDigest(MechanismType type, byte[] input) {
        Digest digest = requireNonNull(ECDSA_DIGESTS.get(type)).get();
        digest.update(input, 0, input.length);
        byte[] result = new byte[digest.getDigestSize()];
        digest.doFinal(result, 0);
        return result;
    }

    private static boolean verifiesEcdsa(Curve curve, byte[] point, byte[] digest, byte[] signature) {
        ECDSASigner verifier = new ECDSASigner();
        verifier.init(
                false,
                new ECPublicKeyParameters(
                        curve.domain().getCurve().decodePoint(point), new ECDomainParameters(curve.domain())));
        int half = signature.length / 2;
        return verifier.verifySignature(
                digest, new BigInteger(1, signature, 0, half), new BigInteger(1, signature, half, half));
    }
}

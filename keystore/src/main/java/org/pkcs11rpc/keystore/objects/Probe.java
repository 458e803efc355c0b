package org.pkcs11rpc.keystore.objects;

import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.connection.Mechanisms;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/**
 * A harmless use of a key that shows which key it is. Most tokens keep no public value in a private key's object, except for
 * RSA, and labels and ids are only what somebody typed.
 */
record Probe(TokenObject key, KeyShape shape, Use use, Mechanism mechanism) {
    /** No protocol signs this text. It has 32 bytes, so it is also a digest and two AES blocks. */
    static final Bytes MESSAGE = Bytes.utf8("PKCS11RPC: which key is this? v1");

    /** The probes that the key and the token allow, best first. A key that wants a PIN for each use is left alone. */
    static List<Probe> allFor(TokenObject key, Mechanisms token) {
        if (!key.isKey() || !key.evidence().isNone() || key.attributes().is(AttributeType.ALWAYS_AUTHENTICATE)) {
            return List.of();
        }
        return key.shape().stream()
                .flatMap(shape -> candidates(key, shape).stream())
                .filter(probe -> Obstacles.to(probe.use, probe.mechanism.type(), key, token)
                        .isEmpty())
                .toList();
    }

    /** Agreeing with the group's generator yields the key's own public value. */
    private static List<Probe> candidates(TokenObject key, KeyShape shape) {
        BiFunction<Use, MechanismType, Probe> plain = (use, type) -> new Probe(key, shape, use, Mechanism.of(type));
        Function<byte[], Probe> ecdh = point -> new Probe(
                key, shape, Use.DERIVE, new Mechanism(MechanismType.ECDH1_DERIVE, new Parameter.Ecdh(Bytes.of(point))));
        if (shape instanceof Curve curve) {
            return List.of(
                    plain.apply(Use.SIGN, MechanismType.ECDSA),
                    plain.apply(Use.SIGN, MechanismType.ECDSA_SHA256),
                    ecdh.apply(curve.domain().getG().getEncoded(false)));
        } else if (shape instanceof ModernCurve curve) {
            byte[] base = new byte[curve.bytes()];
            base[0] = (byte) (curve == ModernCurve.X25519 ? 9 : 5); // RFC 7748 section 4
            return curve.isEdwards()
                    ? curve.signingMechanisms().stream()
                            .map(mechanism -> new Probe(key, shape, Use.SIGN, mechanism))
                            .toList()
                    : List.of(ecdh.apply(base));
        } else if (shape instanceof KeyShape.Dh dh) {
            return List.of(new Probe(
                    key,
                    shape,
                    Use.DERIVE,
                    Mechanism.of(MechanismType.DH_PKCS_DERIVE, BigIntegers.asUnsignedByteArray(dh.base()))));
        } else if (shape instanceof KeyShape.Secret secret) {
            return secret.isAes()
                    ? List.of(
                            plain.apply(Use.ENCRYPT, MechanismType.AES_ECB),
                            plain.apply(Use.SIGN, MechanismType.AES_CMAC),
                            plain.apply(Use.DECRYPT, MechanismType.AES_ECB))
                    : List.of(
                            plain.apply(Use.SIGN, MechanismType.SHA256_HMAC),
                            plain.apply(Use.SIGN, MechanismType.SHA_1_HMAC));
        }
        return List.of();
    }

    /** What the token is given, after this many answers. */
    byte[] input(int answers) {
        return (answers == 0 ? MESSAGE : Evidence.sha256(MESSAGE)).toArray();
    }

    /** Enough for any answer. */
    int room() {
        return Quirks.room(shape, 256);
    }

    /** The length of a derived value. */
    int derivedBytes() {
        return shape instanceof Curve curve
                ? curve.fieldBytes()
                : shape instanceof ModernCurve curve ? curve.bytes() : ((KeyShape.Dh) shape).bytes();
    }

    /**
     * The key with what the token's answers show of it. Empty if a further answer is needed.
     *
     * @param known the bare values of the public keys that the key may belong to
     */
    Optional<TokenObject> conclude(List<byte[]> answers, Set<Bytes> known) {
        Bytes first = Bytes.of(answers.get(0));
        if (shape instanceof KeyShape.Secret) {
            return Optional.of(key.with(Evidence.digestOf(first), Optional.empty()));
        } else if (use == Use.SIGN && shape instanceof ModernCurve) {
            return Optional.of(key.with(new Evidence(Evidence.Kind.SIGNATURE, first), Optional.empty()));
        } else if (use == Use.DERIVE && shape instanceof Curve) {
            return Optional.of(key.with(new Evidence(Evidence.Kind.PUBLIC_X, first), Optional.empty()));
        }
        try {
            Optional<Bytes> value = shape instanceof Curve curve ? signer(curve, answers, known) : Optional.of(first);
            if (value.isEmpty()) {
                return answers.size() == 1 ? Optional.empty() : Optional.of(key);
            }
            PublicKey publicKey = PublicKeys.of(shape, value.get().toArray());
            return Optional.of(key.with(Evidence.of(publicKey), Optional.of(publicKey)));
        } catch (GeneralSecurityException | RuntimeException nonsense) {
            return Optional.of(key);
        }
    }

    /** One signature fits two keys. The signer is the one that is known, or else the one that a second signature fits too. */
    private Optional<Bytes> signer(Curve curve, List<byte[]> signatures, Set<Bytes> known) {
        Collection<Bytes> others = signatures.size() == 1 ? known : signers(curve, signatures, 1);
        return signers(curve, signatures, 0).stream().filter(others::contains).findFirst();
    }

    private List<Bytes> signers(Curve curve, List<byte[]> signatures, int index) {
        return EcdsaSigners.of(
                curve, SignatureCheck.ecdsaDigest(mechanism.type(), input(index)), signatures.get(index));
    }
}

package org.pkcs11rpc.keystore.keytype;

import java.math.BigInteger;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Identifies an EC key by recovering its public key from signatures (SEC 1 section 4.1.6). No value here is secret. */
final class EcdsaKeyRecovery {
    /** The hash that each mechanism applies to its input. */
    private static final Map<MechanismType, String> HASHES = Map.of(
            MechanismType.ECDSA_SHA1, "SHA-1",
            MechanismType.ECDSA_SHA224, "SHA-224",
            MechanismType.ECDSA_SHA256, "SHA-256",
            MechanismType.ECDSA_SHA384, "SHA-384",
            MechanismType.ECDSA_SHA512, "SHA-512");

    private EcdsaKeyRecovery() {}

    /** A signature yields two candidate keys. The probe picks the known one, or else decides by a second signature. */
    static Probe probe(EcKeyType curve, MechanismType mechanism) {
        return new Probe(Use.SIGN, Mechanism.of(mechanism), curve.outputRoom(0), (signatures, known) -> {
            Collection<Bytes> others =
                    signatures.size() == 1 ? known : candidateKeys(curve, mechanism, Probe.input(1), signatures.get(1));
            for (Bytes point : candidateKeys(curve, mechanism, Probe.input(0), signatures.get(0))) {
                if (others.contains(point)) {
                    return Optional.of(Probe.Finding.of(curve.publicKey(point.toArray())));
                }
            }
            return signatures.size() == 1 ? Optional.empty() : Optional.of(Probe.Finding.NONE);
        });
    }

    static Optional<KeyType.Verifier> verifier(EcKeyType curve, MechanismType mechanism) {
        return (mechanism.equals(MechanismType.ECDSA) || HASHES.containsKey(mechanism))
                ? Optional.of((point, input, signature) -> verify(curve, point, digest(mechanism, input), signature))
                : Optional.empty();
    }

    private static KeyType.Verdict verify(EcKeyType curve, byte[] point, byte[] digest, byte[] signature) {
        if (signature.length < curve.orderBytes()) {
            return KeyType.Verdict.MALFORMED;
        }
        ECDSASigner verifier = new ECDSASigner();
        verifier.init(
                false,
                new ECPublicKeyParameters(
                        curve.parameters().getCurve().decodePoint(point), new ECDomainParameters(curve.parameters())));
        int half = signature.length / 2;
        return KeyType.Verdict.of(verifier.verifySignature(
                digest, new BigInteger(1, signature, 0, half), new BigInteger(1, signature, half, half)));
    }

    private static byte[] digest(MechanismType mechanism, byte[] input) {
        String hash = HASHES.get(mechanism);
        try {
            return hash == null ? input : MessageDigest.getInstance(hash).digest(input);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has " + hash, e);
        }
    }

    private static List<Bytes> candidateKeys(EcKeyType curve, MechanismType mechanism, byte[] input, byte[] signature) {
        byte[] digest = digest(mechanism, input);
        BigInteger order = curve.parameters().getN();
        int half = signature.length / 2;
        BigInteger r = new BigInteger(1, signature, 0, half);
        BigInteger s = new BigInteger(1, signature, half, half);
        if (!curve.admitsSignature(r, s)) {
            return List.of();
        }
        BigInteger rInverse = BigIntegers.modOddInverseVar(order, r);
        BigInteger e = new BigInteger(1, digest).shiftRight(Math.max(0, 8 * digest.length - order.bitLength()));
        byte[] compressed = BigIntegers.asUnsignedByteArray(1 + curve.fieldBytes(), r);
        compressed[0] = 2;
        ECPoint nonce = curve.parameters()
                .getCurve()
                .decodePoint(compressed)
                .multiply(s.multiply(rInverse).mod(order));
        ECPoint offset = new FixedPointCombMultiplier()
                .multiply(curve.parameters().getG(), e.multiply(rInverse).mod(order));
        return Stream.of(nonce.subtract(offset), nonce.negate().subtract(offset))
                .filter(point -> !point.isInfinity())
                .map(point -> Bytes.of(point.getEncoded(false)))
                .toList();
    }
}

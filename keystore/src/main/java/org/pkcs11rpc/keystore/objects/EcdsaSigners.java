package org.pkcs11rpc.keystore.objects;

import java.math.BigInteger;
import java.util.List;
import java.util.Optional;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.material.Curve;

/** Recovers the public key from ECDSA signatures, as in SEC 1 section 4.1.6. All values here are public. */
final class EcdsaSigners {
    private EcdsaSigners() {}

    /** One signature fits two keys, and the signer is the one that the second signature fits too. */
    static Optional<byte[]> of(Curve curve, List<byte[]> digests, List<byte[]> signatures) {
        return candidates(curve, digests.get(0), signatures.get(0)).stream()
                .filter(candidates(curve, digests.get(1), signatures.get(1))::contains)
                .filter(point -> !point.isInfinity())
                .findFirst()
                .map(point -> point.getEncoded(false));
    }

    private static List<ECPoint> candidates(Curve curve, byte[] digest, byte[] signature) {
        BigInteger order = curve.domain().getN();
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
        ECPoint nonce = curve.domain()
                .getCurve()
                .decodePoint(compressed)
                .multiply(s.multiply(rInverse).mod(order));
        ECPoint offset = new FixedPointCombMultiplier()
                .multiply(curve.domain().getG(), e.multiply(rInverse).mod(order));
        return List.of(nonce.subtract(offset), nonce.negate().subtract(offset));
    }
}

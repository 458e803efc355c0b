package org.pkcs11rpc.keystore.objects;

import java.math.BigInteger;
import java.util.List;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.rpc.types.Bytes;

/** Recovers the public key from ECDSA signatures, as in SEC 1 section 4.1.6. All values here are public. */
final class EcdsaSigners {
    private EcdsaSigners() {}

    /** The points of the two keys that a signature fits. */
    static List<Bytes> of(Curve curve, byte[] digest, byte[] signature) {
        return candidates(curve, digest, signature).stream()
                .filter(point -> !point.isInfinity())
                .map(point -> Bytes.of(point.getEncoded(false)))
                .toList();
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

package org.pkcs11rpc.keystore.objects;

import java.math.BigInteger;
import java.util.List;
import java.util.Optional;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.material.Curve;

/** Recovers the public key from ECDSA signatures, as in SEC 1 section 4.1.6. All values here are public. */
final class EcdsaSigners {
    private EcdsaSigners() {}

    /** One signature fits two keys, so the second signature decides between them. */
    static Optional<byte[]> of(Curve curve, List<byte[]> digests, List<byte[]> signatures) {
        BigInteger order = curve.domain().getN();
        BigInteger[] first = halves(signatures.get(0));
        BigInteger[] second = halves(signatures.get(1));
        BigInteger rInverse = first[0].modInverse(order);
        BigInteger e = new BigInteger(1, digests.get(0))
                .shiftRight(Math.max(0, 8 * digests.get(0).length - order.bitLength()));

        byte[] compressed = BigIntegers.asUnsignedByteArray(1 + curve.fieldBytes(), first[0]);
        compressed[0] = 2;
        var nonce = curve.domain()
                .getCurve()
                .decodePoint(compressed)
                .multiply(first[1].multiply(rInverse).mod(order));
        var offset = new FixedPointCombMultiplier()
                .multiply(curve.domain().getG(), e.multiply(rInverse).mod(order));

        ECDomainParameters domain = new ECDomainParameters(curve.domain());
        for (var candidate : List.of(nonce.subtract(offset), nonce.negate().subtract(offset))) {
            ECDSASigner verifier = new ECDSASigner();
            verifier.init(false, new ECPublicKeyParameters(candidate, domain));
            if (verifier.verifySignature(digests.get(1), second[0], second[1])) {
                return Optional.of(candidate.getEncoded(false));
            }
        }
        return Optional.empty();
    }

    private static BigInteger[] halves(byte[] signature) {
        int half = signature.length / 2;
        return new BigInteger[] {new BigInteger(1, signature, 0, half), new BigInteger(1, signature, half, half)};
    }
}

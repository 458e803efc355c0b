package org.pkcs11rpc.provider.signature;

import java.io.IOException;
import java.math.BigInteger;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.util.Arrays;
import java.util.List;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.PlainDSAEncoding;
import org.bouncycastle.crypto.signers.StandardDSAEncoding;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.PublicShapes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/**
 * ECDSA.
 *
 * @param hash null if the message is a digest already
 * @param required the curve that the caller's parameters name, as some certificates' algorithm identifiers do
 */
record Ecdsa(@Nullable Hash hash, Format format, @Nullable Curve required) implements Scheme {
    enum Format {
        DER,
        P1363
    }

    /** The JDK's limit too. */
    private static final int MAX_DIGEST_BYTES = 64;

    /** A sequence's header, and for each integer a header and a sign byte. */
    private static final int MAX_DER_OVERHEAD_BYTES = 3 + 2 * 3;

    private static final Route PLAIN = new Route(Mechanism.of(MechanismType.ECDSA), Ecdsa::fit);

    @Override
    public void check(Key key, KeyShape shape) throws InvalidKeyException {
        if (!(shape instanceof Curve)) {
            throw new InvalidKeyException("ECDSA needs an EC key, and this one is " + key.getAlgorithm());
        } else if (required != null && !required.equals(shape)) {
            throw new InvalidKeyException("The parameters are for " + required + ", and this key is on " + shape);
        }
    }

    @Override
    public Intake intake(KeyShape shape) {
        return hash == null
                ? new Intake.Held("NONEwithECDSA", MAX_DIGEST_BYTES)
                : new Intake.Hashed(hash.newMessageDigest());
    }

    @Override
    public List<Route> routes() {
        HashNamed named = HashNamed.of(hash);
        return named == null ? List.of(PLAIN) : List.of(PLAIN, Route.hashNamed(Mechanism.of(named.ecdsa())));
    }

    /** ECDSA ignores what is beyond the length of the order, and reads nothing as zero. Tokens may refuse either. */
    private static byte[] fit(KeyShape shape, byte[] digest) {
        int bytes = Math.max(1, Math.min(digest.length, ((Curve) shape).orderBytes()));
        return bytes == digest.length ? digest : Arrays.copyOf(digest, bytes);
    }

    /** The halves have the same length, which before PKCS#11 2.20 could be less than the order's. */
    @Override
    public byte[] encode(KeyShape shape, byte[] fromToken) throws SignatureException {
        Curve curve = (Curve) shape;
        BigInteger order = curve.domain().getN();
        int half = fromToken.length / 2;
        BigInteger r = new BigInteger(1, fromToken, 0, half);
        BigInteger s = new BigInteger(1, fromToken, half, half);
        if (fromToken.length % 2 != 0 || !curve.admitsSignature(r, s)) {
            throw new SignatureException(
                    "The token's answer, of " + fromToken.length + " bytes, is not an ECDSA signature on " + shape);
        }
        try {
            return format == Format.DER
                    ? StandardDSAEncoding.INSTANCE.encode(order, r, s)
                    : PlainDSAEncoding.INSTANCE.encode(order, r, s);
        } catch (IOException e) {
            throw new SignatureException(e);
        }
    }

    @Override
    public boolean verify(PublicKey key, KeyShape shape, byte[] digest, byte[] signature) throws SignatureException {
        Curve curve = (Curve) shape;
        BigInteger[] halves = decode(curve.orderBytes(), signature);
        ECDSASigner verifier = new ECDSASigner();
        verifier.init(
                false,
                new ECPublicKeyParameters(PublicShapes.point(key, curve), new ECDomainParameters(curve.domain())));
        return verifier.verifySignature(digest, halves[0], halves[1]);
    }

    /** Leaves the range of r and s to the verifier, for which a bad one is a wrong signature and not a malformed one. */
    private BigInteger[] decode(int orderBytes, byte[] signature) throws SignatureException {
        String malformed =
                "These " + signature.length + " bytes are not an ECDSA signature for this key in " + format + " form";
        if (format == Format.P1363 && signature.length == 2 * orderBytes) {
            return new BigInteger[] {
                new BigInteger(1, signature, 0, orderBytes), new BigInteger(1, signature, orderBytes, orderBytes)
            };
        } else if (format == Format.P1363 || signature.length > 2 * orderBytes + MAX_DER_OVERHEAD_BYTES) {
            throw new SignatureException(malformed);
        }
        try {
            return StandardDSAEncoding.INSTANCE.decode(null, signature);
        } catch (IOException | RuntimeException e) {
            throw new SignatureException(malformed, e);
        }
    }

    @Override
    public Scheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        Curve named =
                parameters instanceof ECParameterSpec spec ? Curve.of(spec).orElse(null) : null;
        if (parameters != null && named == null) {
            throw new InvalidAlgorithmParameterException("ECDSA takes no parameters but those of the key's curve");
        }
        return new Ecdsa(hash, format, named);
    }
}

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
import org.pkcs11rpc.keystore.keytype.EcKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/**
 * ECDSA.
 *
 * @param hash null if the message is a digest already
 * @param required the curve that the caller's parameters name, as some certificates' algorithm identifiers do
 */
record Ecdsa(@Nullable Hash hash, Format format, @Nullable EcKeyType required) implements SignatureScheme {
    enum Format {
        DER,
        P1363
    }

    /** The JDK's limit too. */
    private static final int MAX_DIGEST_BYTES = 64;

    /** A sequence's header, and for each integer a header and a sign byte. */
    private static final int MAX_DER_OVERHEAD_BYTES = 3 + 2 * 3;

    private static final SigningMethod PLAIN = new SigningMethod(Mechanism.of(MechanismType.ECDSA), Ecdsa::fit);

    @Override
    public void check(Key key, KeyType keyType) throws InvalidKeyException {
        if (!(keyType instanceof EcKeyType)) {
            throw new InvalidKeyException("ECDSA needs an EC key, and this one is " + key.getAlgorithm());
        } else if (required != null && !required.equals(keyType)) {
            throw new InvalidKeyException("The parameters are for " + required + ", and this key is on " + keyType);
        }
    }

    @Override
    public MessageSink sink(KeyType keyType) {
        return hash == null
                ? new MessageSink.Held("NONEwithECDSA", MAX_DIGEST_BYTES)
                : new MessageSink.Hashed(hash.newMessageDigest());
    }

    @Override
    public List<SigningMethod> methods() {
        HashAndSignMechanisms named = HashAndSignMechanisms.of(hash);
        return named == null ? List.of(PLAIN) : List.of(PLAIN, SigningMethod.hashNamed(Mechanism.of(named.ecdsa())));
    }

    /** ECDSA ignores what is beyond the length of the order, and reads nothing as zero. Tokens may refuse either. */
    private static byte[] fit(KeyType keyType, byte[] digest) {
        int bytes = Math.max(1, Math.min(digest.length, ((EcKeyType) keyType).orderBytes()));
        return bytes == digest.length ? digest : Arrays.copyOf(digest, bytes);
    }

    /** The halves have the same length, which before PKCS#11 2.20 could be less than the order's. */
    @Override
    public byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException {
        EcKeyType curve = (EcKeyType) keyType;
        BigInteger order = curve.parameters().getN();
        int half = fromToken.length / 2;
        BigInteger r = new BigInteger(1, fromToken, 0, half);
        BigInteger s = new BigInteger(1, fromToken, half, half);
        if (fromToken.length % 2 != 0 || !curve.admitsSignature(r, s)) {
            throw new SignatureException(
                    "The token's answer, of " + fromToken.length + " bytes, is not an ECDSA signature on " + keyType);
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
    public boolean verify(PublicKey key, KeyType keyType, byte[] digest, byte[] signature) throws SignatureException {
        EcKeyType curve = (EcKeyType) keyType;
        BigInteger[] halves = decode(curve.orderBytes(), signature);
        ECDSASigner verifier = new ECDSASigner();
        verifier.init(false, new ECPublicKeyParameters(curve.point(key), new ECDomainParameters(curve.parameters())));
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
    public SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        EcKeyType named =
                parameters instanceof ECParameterSpec spec ? EcKeyType.of(spec).orElse(null) : null;
        if (parameters != null && named == null) {
            throw new InvalidAlgorithmParameterException("ECDSA takes no parameters but those of the key's curve");
        }
        return new Ecdsa(hash, format, named);
    }
}

package org.pkcs11rpc.provider.signature;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.EdDSAParameterSpec;
import java.util.List;
import org.bouncycastle.math.ec.rfc8032.Ed25519;
import org.bouncycastle.math.ec.rfc8032.Ed448;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;

/**
 * Pure EdDSA, which reads its message twice and so cannot stream it.
 *
 * @param required null to take either curve
 */
record EdDsa(@Nullable ModernCurve required) implements Scheme {
    @Override
    public void check(Key key, KeyShape shape) throws InvalidKeyException {
        if (!(shape instanceof ModernCurve curve && curve.isEdwards() && (required == null || required == curve))) {
            throw new InvalidKeyException("This signature needs an " + (required == null ? "EdDSA" : required)
                    + " key, and this one is " + (shape instanceof ModernCurve ? shape : key.getAlgorithm()));
        }
    }

    @Override
    public Intake intake(KeyShape shape) {
        return new Intake.Held("EdDSA", RemoteKey.MAX_ONE_SHOT_BYTES);
    }

    @Override
    public List<Route> routes() {
        return routes(ModernCurve.ED25519);
    }

    @Override
    public List<Route> routes(KeyShape shape) {
        return ((ModernCurve) shape)
                .signingMechanisms().stream()
                        .map(mechanism -> new Route(mechanism, Route.AS_IT_IS))
                        .toList();
    }

    @Override
    public byte[] encode(KeyShape shape, byte[] fromToken) throws SignatureException {
        checkLength("The token's answer", (ModernCurve) shape, fromToken);
        return fromToken;
    }

    @Override
    public boolean verify(PublicKey key, KeyShape shape, byte[] message, byte[] signature) throws SignatureException {
        checkLength("This one", (ModernCurve) shape, signature);
        byte[] point = PublicKeys.value(key).toArray();
        return shape == ModernCurve.ED25519
                ? Ed25519.verify(signature, 0, point, 0, message, 0, message.length)
                : Ed448.verify(signature, 0, point, 0, new byte[0], message, 0, message.length);
    }

    private static void checkLength(String what, ModernCurve curve, byte[] signature) throws SignatureException {
        if (signature.length != 2 * curve.bytes()) {
            throw new SignatureException("An " + curve + " signature has " + 2 * curve.bytes() + " bytes. " + what
                    + " has " + signature.length);
        }
    }

    @Override
    public Scheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (parameters == null) {
            return this;
        } else if (!(parameters instanceof EdDSAParameterSpec spec)) {
            throw new InvalidAlgorithmParameterException("EdDSA takes only an EdDSAParameterSpec");
        } else if (spec.isPrehash() || spec.getContext().isPresent()) {
            throw new InvalidAlgorithmParameterException(
                    "p11-kit cannot carry EdDSA's prehash flag or context to a token. Use pure EdDSA, with neither");
        }
        return this;
    }
}

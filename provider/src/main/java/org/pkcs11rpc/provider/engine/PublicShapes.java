package org.pkcs11rpc.provider.engine;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.spec.ECPoint;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;

/** Reads the public keys that applications give to engines, and which may have come from anyone. */
public final class PublicShapes {
    private PublicShapes() {}

    /** The key's shape. A point must be on its curve, and a Montgomery or Edwards key of the right length. */
    public static KeyShape of(@Nullable Key key) throws InvalidKeyException {
        if (!(key instanceof PublicKey publicKey)) {
            throw new InvalidKeyException(
                    key == null ? "The key is null" : "This " + key.getAlgorithm() + " key is not a public key");
        }
        try {
            KeyShape shape = PublicKeys.shapeOf(publicKey)
                    .orElseThrow(() -> new InvalidKeyException("This " + key.getAlgorithm()
                            + " public key is not RSA, EC on a named prime curve, EdDSA, XDH or DH"));
            if (shape instanceof Curve curve) {
                point(publicKey, curve);
            } else if (shape instanceof ModernCurve curve
                    && PublicKeys.value(publicKey).length() != curve.bytes()) {
                throw new InvalidKeyException("An " + curve + " public key must have " + curve.bytes() + " bytes");
            }
            return shape;
        } catch (IllegalArgumentException | IllegalStateException malformed) {
            throw new InvalidKeyException(
                    "This " + key.getAlgorithm() + " public key is not valid: " + malformed.getMessage(), malformed);
        }
    }

    /** The point of a key for which {@link #of} gave this curve. */
    public static org.bouncycastle.math.ec.ECPoint point(PublicKey key, Curve curve) {
        ECPoint point = ((ECPublicKey) key).getW();
        if (point.equals(ECPoint.POINT_INFINITY)) {
            throw new IllegalArgumentException("it is the point at infinity");
        }
        return curve.domain().getCurve().validatePoint(point.getAffineX(), point.getAffineY());
    }
}

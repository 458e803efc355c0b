package org.pkcs11rpc.provider.agreement;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.Optional;
import org.bouncycastle.math.ec.rfc7748.X25519;
import org.bouncycastle.math.ec.rfc7748.X448;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Diffie-Hellman on a Montgomery curve, as in RFC 7748. */
final class Xdh extends AgreementEngine<ModernCurve> {
    private final @Nullable ModernCurve required;

    /** With no curve required, it takes either. */
    Xdh(EngineContext context, @Nullable ModernCurve required) {
        super(context, MechanismType.ECDH1_DERIVE);
        this.required = required;
    }

    @Override
    ModernCurve require(KeyShape shape) throws InvalidKeyException {
        if (shape instanceof ModernCurve curve && !curve.isEdwards() && (required == null || required == curve)) {
            return curve;
        }
        throw new InvalidKeyException("This agreement needs an " + (required == null ? "XDH" : required)
                + " key, and this one is " + describe(shape));
    }

    @Override
    boolean describes(AlgorithmParameterSpec parameters, ModernCurve curve) {
        return parameters instanceof NamedParameterSpec named
                && ModernCurve.named(named.getName()).equals(Optional.of(curve));
    }

    /**
     * Every private key is a multiple of the cofactor, so any one shows whether a point has low order and leads to an
     * all-zero secret. Trying one here also covers secrets that stay on the token, where they cannot be looked at.
     */
    @Override
    Parameter validate(PublicKey peer, ModernCurve curve) throws InvalidKeyException {
        Bytes point = PublicKeys.value(peer);
        byte[] anyKey = new byte[curve.bytes()];
        byte[] secret = new byte[curve.bytes()];
        boolean contributes = curve == ModernCurve.X25519
                ? X25519.calculateAgreement(anyKey, 0, point.toArray(), 0, secret, 0)
                : X448.calculateAgreement(anyKey, 0, point.toArray(), 0, secret, 0);
        if (!contributes) {
            throw new InvalidKeyException(
                    "The peer's " + curve + " key has low order, so the secret would be all zeros");
        }
        return new Parameter.Ecdh(point);
    }

    @Override
    int secretBytes(ModernCurve curve) {
        return curve.bytes();
    }
}

package org.pkcs11rpc.provider.agreement;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.Optional;
import org.bouncycastle.math.ec.rfc7748.X25519;
import org.bouncycastle.math.ec.rfc7748.X448;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.CfrgCurve;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.keytype.XdhKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Diffie-Hellman on a Montgomery curve, as in RFC 7748. */
final class Xdh extends AgreementEngine<XdhKeyType> {
    private final @Nullable XdhKeyType required;

    /** If {@code required} is null, both X25519 and X448 keys are accepted. */
    Xdh(EngineContext context, @Nullable XdhKeyType required) {
        super(context, MechanismType.ECDH1_DERIVE, "curve");
        this.required = required;
    }

    @Override
    XdhKeyType requireKeyType(KeyType keyType) throws InvalidKeyException {
        if (keyType instanceof XdhKeyType curve && (required == null || required == curve)) {
            return curve;
        }
        throw new InvalidKeyException("This agreement needs an " + (required == null ? "XDH" : required)
                + " key, and this one is " + keyType.describe());
    }

    @Override
    boolean matches(AlgorithmParameterSpec parameters, XdhKeyType curve) {
        return parameters instanceof NamedParameterSpec named
                && CfrgCurve.named(named.getName()).equals(Optional.of(curve));
    }

    /**
     * Rejects a point of low order, which gives an all-zero secret. Every private key is a multiple of the cofactor, so
     * a trial with any private key detects such a point. Checking here also covers derived keys that stay on the token,
     * whose value cannot be inspected.
     */
    @Override
    Parameter peerParameter(PublicKey peer, XdhKeyType curve) throws InvalidKeyException {
        Bytes point = PublicKeys.value(peer);
        byte[] anyKey = new byte[curve.bytes()];
        byte[] secret = new byte[curve.bytes()];
        boolean nonZero = switch (curve) {
            case X25519 -> X25519.calculateAgreement(anyKey, 0, point.toArray(), 0, secret, 0);
            case X448 -> X448.calculateAgreement(anyKey, 0, point.toArray(), 0, secret, 0);
        };
        if (!nonZero) {
            throw new InvalidKeyException(
                    "The peer's " + curve + " key has low order, so the secret would be all zeros");
        }
        return new Parameter.Ecdh(point);
    }

    @Override
    int secretBytes(XdhKeyType curve) {
        return curve.bytes();
    }
}

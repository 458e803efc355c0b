package org.pkcs11rpc.provider.agreement;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.util.Optional;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.PublicShapes;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Diffie-Hellman on a Weierstrass curve. */
final class Ecdh extends AgreementEngine<Curve> {
    Ecdh(EngineContext context) {
        super(context, MechanismType.ECDH1_DERIVE);
    }

    @Override
    Curve require(KeyShape shape) throws InvalidKeyException {
        if (shape instanceof Curve curve) {
            return curve;
        }
        throw new InvalidKeyException("ECDH needs an EC key, and this one is " + describe(shape));
    }

    @Override
    boolean describes(AlgorithmParameterSpec parameters, Curve curve) {
        return parameters instanceof ECParameterSpec spec && Curve.of(spec).equals(Optional.of(curve));
    }

    @Override
    Parameter validate(PublicKey peer, Curve curve) {
        return new Parameter.Ecdh(Bytes.of(PublicShapes.point(peer, curve).getEncoded(false)));
    }

    @Override
    int secretBytes(Curve curve) {
        return curve.fieldBytes();
    }
}

package org.pkcs11rpc.provider.agreement;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.util.Optional;
import org.pkcs11rpc.keystore.keytype.EcKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Diffie-Hellman on a Weierstrass curve. */
final class Ecdh extends AgreementEngine<EcKeyType> {
    Ecdh(EngineContext context) {
        super(context, MechanismType.ECDH1_DERIVE, "curve");
    }

    @Override
    EcKeyType requireKeyType(KeyType keyType) throws InvalidKeyException {
        if (keyType instanceof EcKeyType curve) {
            return curve;
        }
        throw new InvalidKeyException("ECDH needs an EC key, and this one is " + keyType.describe());
    }

    @Override
    boolean matches(AlgorithmParameterSpec parameters, EcKeyType curve) {
        return parameters instanceof ECParameterSpec spec && EcKeyType.of(spec).equals(Optional.of(curve));
    }

    @Override
    Parameter peerParameter(PublicKey peer, EcKeyType curve) {
        return new Parameter.Ecdh(Bytes.of(curve.point(peer).getEncoded(false)));
    }

    @Override
    int secretBytes(EcKeyType curve) {
        return curve.fieldBytes();
    }
}

package org.pkcs11rpc.provider.signature;

import java.security.SignatureException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.rpc.types.Mechanism;

/**
 * One way to have a token sign.
 *
 * @param preparation null if the token takes the whole message and hashes it itself
 */
record Route(Mechanism mechanism, @Nullable Preparation preparation) {
    /** Turns what the scheme's {@link Intake} gave into what the mechanism takes. */
    interface Preparation {
        byte[] apply(KeyShape shape, byte[] input) throws SignatureException;
    }

    static final Preparation AS_IT_IS = (shape, input) -> input;

    /** The route through a mechanism that is named for its digest. */
    static Route hashNamed(Mechanism mechanism) {
        return new Route(mechanism, null);
    }
}

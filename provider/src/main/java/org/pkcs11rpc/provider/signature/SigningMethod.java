package org.pkcs11rpc.provider.signature;

import java.security.SignatureException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.rpc.types.Mechanism;

/**
 * One way to have a token sign.
 *
 * @param preparation null if the token takes the whole message and hashes it itself
 */
record SigningMethod(Mechanism mechanism, @Nullable Preparation preparation) {
    /** Turns what the scheme's {@link MessageSink} gave into what the mechanism takes. */
    interface Preparation {
        byte[] apply(KeyType keyType, byte[] input) throws SignatureException;
    }

    static final Preparation AS_IT_IS = (keyType, input) -> input;

    /** The route through a mechanism that is named for its digest. */
    static SigningMethod hashNamed(Mechanism mechanism) {
        return new SigningMethod(mechanism, null);
    }
}

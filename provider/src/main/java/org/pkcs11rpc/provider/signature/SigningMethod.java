package org.pkcs11rpc.provider.signature;

import java.security.SignatureException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Mechanism;

/**
 * A mechanism with which a token can sign, and how to prepare its input.
 *
 * @param preparation null if the token takes the whole message and hashes it itself
 */
record SigningMethod(Mechanism mechanism, @Nullable Preparation preparation) {
    /** Converts the result of the scheme's {@link MessageSink} to the mechanism's input. */
    interface Preparation {
        byte[] apply(byte[] input) throws SignatureException;
    }

    static final Preparation UNCHANGED = input -> input;

    static SigningMethod hashAndSign(Mechanism mechanism) {
        return new SigningMethod(mechanism, null);
    }
}

package org.pkcs11rpc.provider.signature;

import java.security.InvalidKeyException;
import java.security.SignatureException;

/** Signs or verifies with one key. {@code java.security.Signature} calls only the method that matches its init. */
interface SignatureOperation {
    void update(byte[] input, int offset, int length) throws SignatureException;

    /** Ends the message, even if it fails. */
    default byte[] sign() throws SignatureException {
        throw new SignatureException("This signature is not initialised for signing");
    }

    /** Ends the message, even if it fails. */
    default boolean verify(byte[] signature) throws SignatureException {
        throw new SignatureException("This signature is not initialised for verifying");
    }

    /** Releases whatever an unfinished message holds on the token. */
    default void abandon() {}

    /** An operation that is not delegated to another provider. */
    interface Direct extends SignatureOperation {
        /** Returns an operation with the same key and new parameters. This one stays usable if they are refused. */
        SignatureOperation with(SignatureScheme scheme) throws InvalidKeyException;
    }
}

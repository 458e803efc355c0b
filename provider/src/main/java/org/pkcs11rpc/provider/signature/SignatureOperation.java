package org.pkcs11rpc.provider.signature;

import java.security.InvalidKeyException;
import java.security.SignatureException;

/** An engine's work with one key. {@code java.security.Signature} sees to it that only the fitting end is called. */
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

    /** Lets go of whatever an unfinished message holds on the token. */
    default void abandon() {}

    /** Work that this provider does itself. */
    interface Own extends SignatureOperation {
        /** The same work under other parameters. This one is unharmed if they are refused. */
        SignatureOperation with(SignatureScheme scheme) throws InvalidKeyException;
    }
}

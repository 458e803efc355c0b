package org.pkcs11rpc.provider.signature;

import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;

/** A signature algorithm with its parameters. It is immutable, and knows nothing of the JCA's states or of tokens. */
interface Scheme {
    /** Refuses a public or private key of the wrong type or size, or one that its certificate restricts to other uses. */
    void check(Key key, KeyShape shape) throws InvalidKeyException;

    /** What turns a message into the input of {@link #verify} and of a {@link Route}: most often its digest. */
    Intake intake(KeyShape shape);

    /** The ways to have a token sign, best first. Those that take the whole message come last. */
    List<Route> routes();

    /** Those for one key, where they depend on its curve. */
    default List<Route> routes(KeyShape shape) {
        return routes();
    }

    /** The signature in the JCA's form, from the token's. */
    byte[] encode(KeyShape shape, byte[] fromToken) throws SignatureException;

    boolean verify(PublicKey key, KeyShape shape, byte[] input, byte[] signature) throws SignatureException;

    Scheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default @Nullable AlgorithmParameters parameters() {
        return null;
    }
}

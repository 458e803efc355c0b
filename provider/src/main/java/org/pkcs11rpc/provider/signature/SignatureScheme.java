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
import org.pkcs11rpc.keystore.keytype.KeyType;

/** A signature algorithm with its parameters. It is immutable, and knows nothing of the JCA's states or of tokens. */
interface SignatureScheme {
    /** Refuses a public or private key of the wrong type or size, or one that its certificate restricts to other uses. */
    void check(Key key, KeyType keyType) throws InvalidKeyException;

    /** What turns a message into the input of {@link #verify} and of a {@link SigningMethod}: most often its digest. */
    MessageSink sink(KeyType keyType);

    /** The ways to have a token sign, best first. Those that take the whole message come last. */
    List<SigningMethod> methods();

    /** Those for one key, where they depend on its curve. */
    default List<SigningMethod> methods(KeyType keyType) {
        return methods();
    }

    /** The signature in the JCA's form, from the token's. */
    byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException;

    boolean verify(PublicKey key, KeyType keyType, byte[] input, byte[] signature) throws SignatureException;

    SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default @Nullable AlgorithmParameters parameters() {
        return null;
    }
}

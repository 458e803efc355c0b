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
    /** Refuses a key of the wrong type or size, or one that its certificate restricts to other uses. */
    void check(Key key, KeyType keyType) throws InvalidKeyException;

    /** Creates the sink that turns a message into the input to sign or verify, which is usually its digest. */
    MessageSink sink(KeyType keyType);

    /** The sink for verifying, which differs only if the digest depends on the key. */
    default MessageSink verifyingSink(PublicKey key, KeyType keyType) {
        return sink(keyType);
    }

    /** The ways in which a token can sign, best first. Mechanisms that hash on the token come last. */
    List<SigningMethod> methods(KeyType keyType);

    /** Converts the token's signature to the JCA's format. */
    byte[] encode(KeyType keyType, byte[] fromToken) throws SignatureException;

    boolean verify(PublicKey key, KeyType keyType, byte[] input, byte[] signature) throws SignatureException;

    SignatureScheme with(@Nullable AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default @Nullable AlgorithmParameters parameters() {
        return null;
    }
}

package org.pkcs11rpc.provider.cipher;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/**
 * The arguments of {@code Cipher.init}.
 *
 * @param encrypting true to encrypt or wrap, false to decrypt or unwrap
 * @param parameters the caller's parameters, or the mode's defaults if the caller gave none
 */
record InitArguments(
        EngineContext context,
        Transformation transformation,
        boolean encrypting,
        Key key,
        @Nullable AlgorithmParameterSpec parameters,
        SecureRandom random) {

    RemoteKey aesKey() throws InvalidKeyException {
        if (!"AES".equalsIgnoreCase(key.getAlgorithm())) {
            throw wrongKey("an AES key");
        }
        RemoteKey remote = context.remote(key);
        if (!(remote.keyType() instanceof SecretKeyType keyType)) {
            throw wrongKey("an AES key");
        }
        int wanted = transformation.keyBits();
        if (wanted != Transformation.ANY_SIZE && keyType.bytes() != 0 && 8 * keyType.bytes() != wanted) {
            throw new InvalidKeyException(transformation.name() + " needs a key of " + wanted
                    + " bits, and this one has " + 8 * keyType.bytes());
        }
        return remote;
    }

    InvalidKeyException wrongKey(String needed) {
        return new InvalidKeyException(
                transformation.name() + " needs " + needed + ", not this " + key.getAlgorithm() + " key");
    }

    <T extends AlgorithmParameterSpec> T parameters(Class<T> type) throws InvalidAlgorithmParameterException {
        if (!type.isInstance(parameters)) {
            throw new InvalidAlgorithmParameterException(transformation.name() + " needs parameters of the type "
                    + type.getSimpleName() + ", and was given "
                    + (parameters == null ? "none" : parameters.getClass().getName()));
        }
        return type.cast(parameters);
    }

    void requireNoParameters() throws InvalidAlgorithmParameterException {
        if (parameters != null) {
            throw new InvalidAlgorithmParameterException(transformation.name() + " takes no parameters");
        }
    }

    /** An IV of one AES block. */
    byte[] iv() throws InvalidAlgorithmParameterException {
        byte[] iv = parameters(IvParameterSpec.class).getIV();
        if (iv.length != Mode.AES_BLOCK_BYTES) {
            throw new InvalidAlgorithmParameterException("The IV has " + iv.length + " bytes; it must have 16");
        }
        return iv;
    }

    Use cipherUse() {
        return encrypting ? Use.ENCRYPT : Use.DECRYPT;
    }

    Use wrapUse() {
        return encrypting ? Use.WRAP : Use.UNWRAP;
    }
}

package org.pkcs11rpc.provider.cipher;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;

/** A mode with its padding, before it has a key. */
interface Mode {
    int AES_BLOCK_BYTES = 16;

    /** Checks the key and the parameters, with no round trip. */
    KeyedCipher init(InitArguments init) throws InvalidKeyException, InvalidAlgorithmParameterException;

    /** The parameters to use if the caller gives none. Null if the mode has none, or the caller must supply them. */
    default @Nullable AlgorithmParameterSpec defaultParameters(boolean encrypting, SecureRandom random) {
        return null;
    }

    default int blockBytes() {
        return AES_BLOCK_BYTES;
    }
}

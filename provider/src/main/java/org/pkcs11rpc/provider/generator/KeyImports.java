package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.KeySpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;

/** What the two key factories share. */
final class KeyImports {
    private KeyImports() {}

    /** The attributes that a key spec asks for: the defaults, unless it is a {@link TokenKeySpec}. */
    static TokenKeySpec attributesOf(@Nullable KeySpec spec) {
        return spec instanceof TokenKeySpec given ? given : TokenKeySpec.defaults();
    }

    static KeySpec keySpecOf(@Nullable KeySpec spec) throws InvalidKeySpecException {
        if (spec instanceof TokenKeySpec given) {
            return given.key()
                    .orElseThrow(() -> new InvalidKeySpecException(
                            "This TokenKeySpec holds no key to import. Make it with TokenKeySpec.ofKey"));
        } else if (spec == null) {
            throw new InvalidKeySpecException("The key spec is null");
        }
        return spec;
    }

    /** A refusal by the token means that the key is invalid. Any other failure says nothing about the key. */
    static RemoteKey importKey(EngineContext context, Key key, TokenKeySpec attributes) throws InvalidKeyException {
        try {
            return context.creator().importKey(key, attributes);
        } catch (Pkcs11Exception e) {
            throw new InvalidKeyException(
                    "The token refused this " + key.getAlgorithm() + " key: " + e.getMessage(), e);
        } catch (IOException e) {
            throw new ProviderException("The " + key.getAlgorithm() + " key was not imported. " + e.getMessage(), e);
        }
    }

    static InvalidKeyException wrongFactory(Key key, String factory) {
        return new InvalidKeyException("The " + factory + " factory does not take this " + key.getAlgorithm() + " key");
    }
}

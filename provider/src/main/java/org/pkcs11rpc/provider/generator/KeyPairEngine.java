package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.KeyPair;
import java.security.KeyPairGeneratorSpi;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.provider.engine.EngineContext;

/** Generates a key pair on the token. The token has its own random generator, so the caller's is not used. */
class KeyPairEngine extends KeyPairGeneratorSpi {
    private final EngineContext context;
    private final KeyFamily family;
    private KeyRequest request;

    KeyPairEngine(EngineContext context, KeyFamily family) {
        this.context = context;
        this.family = family;
        this.request = KeyRequest.withDefaults(family);
    }

    @Override
    public void initialize(int bits, @Nullable SecureRandom unused) {
        request = KeyRequest.of(context, family, bits);
    }

    @Override
    public void initialize(@Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom unused)
            throws InvalidAlgorithmParameterException {
        request = KeyRequest.of(context, family, parameters);
    }

    @Override
    public KeyPair generateKeyPair() {
        try {
            return request.creator(context).generateKeyPair((KeyPairType) request.keyType(), request.spec());
        } catch (IOException e) {
            throw request.failed(e);
        }
    }
}

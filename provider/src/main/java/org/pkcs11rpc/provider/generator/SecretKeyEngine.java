package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.KeyGeneratorSpi;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;

/** Generates a secret key on the token. The token has its own random generator, so the caller's is not used. */
final class SecretKeyEngine extends KeyGeneratorSpi {
    private final EngineContext context;
    private final SecretFamily family;
    private KeyRequest request;

    SecretKeyEngine(EngineContext context, SecretFamily family) {
        this.context = context;
        this.family = family;
        this.request = KeyRequest.withDefaults(family);
    }

    /** Keeps the earlier settings, as SunJCE does, so that a size or a label is not silently lost. */
    @Override
    protected void engineInit(@Nullable SecureRandom unused) {}

    @Override
    protected void engineInit(int bits, @Nullable SecureRandom unused) {
        request = KeyRequest.of(context, family, bits);
    }

    @Override
    protected void engineInit(@Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom unused)
            throws InvalidAlgorithmParameterException {
        request = KeyRequest.of(context, family, parameters);
    }

    @Override
    protected SecretKey engineGenerateKey() {
        try {
            return (SecretKey) request.creator(context).generateKey((SecretKeyType) request.keyType(), request.spec());
        } catch (IOException e) {
            throw request.failed(e);
        }
    }
}

package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.KeyGeneratorSpi;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.EngineContext;

/** Generates a secret key on the token. The token has its own randomness, so the caller's is not used. */
final class SecretKeyEngine extends KeyGeneratorSpi {
    private final EngineContext context;
    private final SecretFamily family;
    private KeyOrder order;

    SecretKeyEngine(EngineContext context, SecretFamily family) {
        this.context = context;
        this.family = family;
        this.order = KeyOrder.byDefault(family);
    }

    /** Keeps what was set before, as SunJCE does: to forget a size or a label silently would be worse. */
    @Override
    protected void engineInit(@Nullable SecureRandom unused) {}

    @Override
    protected void engineInit(int bits, @Nullable SecureRandom unused) {
        order = KeyOrder.of(context, family, bits);
    }

    @Override
    protected void engineInit(@Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom unused)
            throws InvalidAlgorithmParameterException {
        order = KeyOrder.of(context, family, parameters);
    }

    @Override
    protected SecretKey engineGenerateKey() {
        try {
            return (SecretKey) order.maker(context).generateKey((KeyShape.Secret) order.shape(), order.spec());
        } catch (IOException e) {
            throw order.failed(e);
        }
    }
}

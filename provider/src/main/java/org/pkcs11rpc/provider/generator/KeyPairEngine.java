package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.KeyPair;
import java.security.KeyPairGeneratorSpi;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.provider.engine.EngineContext;

/** Generates a private key on the token. The token has its own randomness, so the caller's is not used. */
final class KeyPairEngine extends KeyPairGeneratorSpi {
    private final EngineContext context;
    private final KeyFamily family;
    private KeyOrder order;

    KeyPairEngine(EngineContext context, KeyFamily family) {
        this.context = context;
        this.family = family;
        this.order = KeyOrder.byDefault(family);
    }

    @Override
    public void initialize(int bits, @Nullable SecureRandom unused) {
        order = KeyOrder.of(context, family, bits);
    }

    @Override
    public void initialize(@Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom unused)
            throws InvalidAlgorithmParameterException {
        order = KeyOrder.of(context, family, parameters);
    }

    @Override
    public KeyPair generateKeyPair() {
        try {
            return order.maker(context).generateKeyPair(order.shape(), order.spec());
        } catch (IOException e) {
            throw order.failed(e);
        }
    }
}

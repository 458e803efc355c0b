package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidParameterException;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.key.KeyMaker;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.EngineContext;

/** A key to be generated: its shape, and the attributes to give it. */
record KeyOrder(KeyShape shape, TokenKeySpec spec) {
    static KeyOrder byDefault(KeyFamily family) {
        return new KeyOrder(family.byDefault(), TokenKeySpec.defaults());
    }

    /** An order that the provider's token can fill. */
    static KeyOrder of(EngineContext context, KeyFamily family, int bits) {
        try {
            return new KeyOrder(family.ofSize(bits), TokenKeySpec.defaults()).checked(context);
        } catch (InvalidAlgorithmParameterException e) {
            throw new InvalidParameterException(e.getMessage());
        }
    }

    /** An order that the provider's token can fill. */
    static KeyOrder of(EngineContext context, KeyFamily family, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidAlgorithmParameterException {
        if (parameters == null) {
            throw new InvalidAlgorithmParameterException("The parameters are null");
        }
        TokenKeySpec spec = parameters instanceof TokenKeySpec given ? given : TokenKeySpec.ofParameters(parameters);
        return new KeyOrder(shapeOf(family, spec), spec).checked(context);
    }

    private static KeyShape shapeOf(KeyFamily family, TokenKeySpec spec) throws InvalidAlgorithmParameterException {
        if (spec.key().isPresent()) {
            throw new InvalidAlgorithmParameterException(
                    "This TokenKeySpec holds a key to import. Give it to a KeyFactory or a SecretKeyFactory");
        } else if (spec.parameters().isPresent()) {
            return family.ofParameters(spec.parameters().get());
        }
        return spec.size().isPresent() ? family.ofSize(spec.size().getAsInt()) : family.byDefault();
    }

    private KeyOrder checked(EngineContext context) throws InvalidAlgorithmParameterException {
        try {
            Optional<String> obstacle = context.makers().get().obstacle(shape);
            if (obstacle.isPresent()) {
                throw new InvalidAlgorithmParameterException(obstacle.get());
            }
            return this;
        } catch (IOException e) {
            throw failed(e);
        }
    }

    /** The token, if it can fill this order. A default order has not been checked before. */
    KeyMaker maker(EngineContext context) throws IOException {
        KeyMaker maker = context.makers().get();
        Optional<String> obstacle = maker.obstacle(shape);
        if (obstacle.isPresent()) {
            throw new IOException(obstacle.get());
        }
        return maker;
    }

    ProviderException failed(IOException cause) {
        return new ProviderException("No " + shape.algorithm() + " key was generated. " + cause.getMessage(), cause);
    }
}

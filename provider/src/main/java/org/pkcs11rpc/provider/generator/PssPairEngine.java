package org.pkcs11rpc.provider.generator;

import java.security.GeneralSecurityException;
import java.security.InvalidAlgorithmParameterException;
import java.security.KeyPair;
import java.security.KeyPairGeneratorSpi;
import java.security.ProviderException;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.PssKeys;
import org.pkcs11rpc.provider.engine.EngineContext;

/** An RSA pair that is certified for PSS alone. Without this generator, keytool would silently make the key in the JVM. */
final class PssPairEngine extends KeyPairGeneratorSpi {
    private final KeyPairEngine rsa;

    PssPairEngine(EngineContext context) {
        this.rsa = new KeyPairEngine(context, new RsaFamily());
    }

    @Override
    public void initialize(int bits, @Nullable SecureRandom unused) {
        rsa.initialize(bits, unused);
    }

    @Override
    public void initialize(@Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom unused)
            throws InvalidAlgorithmParameterException {
        rsa.initialize(parameters, unused);
    }

    @Override
    public KeyPair generateKeyPair() {
        try {
            return PssKeys.of(rsa.generateKeyPair());
        } catch (GeneralSecurityException e) {
            throw new ProviderException("No installed provider can make an RSASSA-PSS public key", e);
        }
    }
}

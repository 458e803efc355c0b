package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.io.NotSerializableException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.security.ProviderException;
import java.security.SecureRandomSpi;
import java.util.Arrays;
import org.pkcs11rpc.provider.engine.EngineContext;

/** Random bytes from the token. They are not prefetched, so none wait in memory before they are used. */
final class TokenRandom extends SecureRandomSpi {
    private static final long serialVersionUID = 1L;

    private final transient EngineContext context;

    TokenRandom(EngineContext context) {
        this.context = context;
    }

    /** A seed only supplements the generator's own, so it is no error if the token does not accept seeds. */
    @Override
    protected void engineSetSeed(byte[] seed) {
        try {
            if (seed.length > 0) {
                context.creator().seed(seed);
            }
        } catch (IOException e) {
            throw new ProviderException("The token was not seeded. " + e.getMessage(), e);
        }
    }

    @Override
    protected void engineNextBytes(byte[] bytes) {
        try {
            byte[] drawn = context.creator().random(bytes.length);
            System.arraycopy(drawn, 0, bytes, 0, bytes.length);
            Arrays.fill(drawn, (byte) 0);
        } catch (IOException e) {
            throw new ProviderException("The token gave no random bytes. " + e.getMessage(), e);
        }
    }

    @Override
    protected byte[] engineGenerateSeed(int length) {
        byte[] seed = new byte[length];
        engineNextBytes(seed);
        return seed;
    }

    private void writeObject(ObjectOutputStream unused) throws NotSerializableException {
        throw notSerializable();
    }

    private void readObject(ObjectInputStream unused) throws NotSerializableException {
        throw notSerializable();
    }

    private static NotSerializableException notSerializable() {
        return new NotSerializableException("A token's SecureRandom is tied to its provider; make a new one instead");
    }
}

package org.pkcs11rpc.provider.generator;

import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyFactorySpi;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.KeySpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.provider.engine.EngineContext;

/** A key factory that copies private keys to the token. Parsing, and all about public keys, is left to the JDK. */
final class PrivateKeyImporter extends KeyFactorySpi {
    private final EngineContext context;
    private final String algorithm;
    private final KeyFamily family;

    PrivateKeyImporter(EngineContext context, String algorithm, KeyFamily family) {
        this.context = context;
        this.algorithm = algorithm;
        this.family = family;
    }

    @Override
    protected PublicKey engineGeneratePublic(@Nullable KeySpec spec) throws InvalidKeySpecException {
        if (spec instanceof TokenKeySpec) {
            throw new InvalidKeySpecException("Public keys stay in the JVM, so they take no TokenKeySpec");
        }
        return software().generatePublic(Imports.materialOf(spec));
    }

    @Override
    protected PrivateKey engineGeneratePrivate(@Nullable KeySpec spec) throws InvalidKeySpecException {
        PrivateKey key = software().generatePrivate(Imports.materialOf(spec));
        try {
            return (PrivateKey) Imports.copy(context, key, Imports.attributesOf(spec));
        } catch (InvalidKeyException e) {
            throw new InvalidKeySpecException(e.getMessage(), e);
        }
    }

    @Override
    protected <T extends KeySpec> T engineGetKeySpec(Key key, Class<T> type) throws InvalidKeySpecException {
        if (key instanceof RemoteKey) {
            throw new InvalidKeySpecException("A private key on a token is never revealed. To move one, generate it as"
                    + " extractable and wrap it with a Cipher");
        }
        return software().getKeySpec(key, type);
    }

    @Override
    protected Key engineTranslateKey(@Nullable Key key) throws InvalidKeyException {
        if (key == null) {
            throw new InvalidKeyException("The key is null");
        } else if (key instanceof RemoteKey remote) {
            if (!family.includes(remote.keyType())) {
                throw Imports.wrongFactory(key, algorithm);
            }
            return key;
        }
        Key checked = software().translateKey(key);
        return checked instanceof PrivateKey ? Imports.copy(context, checked, TokenKeySpec.defaults()) : checked;
    }

    /** Never this class again: our factories are served only to those who name the provider. */
    private KeyFactory software() {
        try {
            return KeyFactory.getInstance(algorithm);
        } catch (NoSuchAlgorithmException e) {
            throw new ProviderException("No installed provider can read " + algorithm + " keys", e);
        }
    }
}

package org.pkcs11rpc.provider.generator;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.KeySpec;
import java.util.Arrays;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactorySpi;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.KeyChecks;

/** A key factory that imports secret keys into the token, and reads their values where the token allows it. */
final class SecretKeyImporter extends SecretKeyFactorySpi {
    private final EngineContext context;
    private final SecretFamily family;

    SecretKeyImporter(EngineContext context, SecretFamily family) {
        this.context = context;
        this.family = family;
    }

    @Override
    protected SecretKey engineGenerateSecret(@Nullable KeySpec spec) throws InvalidKeySpecException {
        KeySpec material = KeyImports.keySpecOf(spec);
        if (!(material instanceof SecretKeySpec key)) {
            throw new InvalidKeySpecException("This factory takes a SecretKeySpec, not "
                    + material.getClass().getName());
        }
        try {
            return (SecretKey) KeyImports.importKey(context, checked(key), KeyImports.attributesOf(spec));
        } catch (InvalidKeyException e) {
            throw new InvalidKeySpecException(e.getMessage(), e);
        }
    }

    @Override
    protected SecretKey engineTranslateKey(@Nullable SecretKey key) throws InvalidKeyException {
        SecretKey checked = checked(key);
        return checked instanceof RemoteKey
                ? checked
                : (SecretKey) KeyImports.importKey(context, checked, TokenKeySpec.defaults());
    }

    @Override
    protected KeySpec engineGetKeySpec(@Nullable SecretKey key, @Nullable Class<?> type)
            throws InvalidKeySpecException {
        if (type == null || !type.isAssignableFrom(SecretKeySpec.class)) {
            throw new InvalidKeySpecException("This factory gives only a SecretKeySpec");
        }
        byte[] value = valueOf(key);
        try {
            return new SecretKeySpec(value, family.algorithm());
        } finally {
            Arrays.fill(value, (byte) 0);
        }
    }

    private byte[] valueOf(@Nullable SecretKey key) throws InvalidKeySpecException {
        try {
            SecretKey checked = checked(key);
            byte[] value = checked instanceof RemoteKey remote ? remote.reveal() : checked.getEncoded();
            if (value == null) {
                throw new InvalidKeySpecException("This key of another provider does not reveal its value");
            }
            return value;
        } catch (InvalidKeyException e) {
            throw new InvalidKeySpecException(e.getMessage(), e);
        } catch (IOException e) {
            throw new InvalidKeySpecException("The key's value was not read. " + e.getMessage(), e);
        }
    }

    private SecretKey checked(@Nullable SecretKey given) throws InvalidKeyException {
        SecretKey key = KeyChecks.requireKey(given);
        if (!family.includes(new SecretKeyType(key.getAlgorithm(), 0))) {
            throw KeyImports.wrongFactory(key, family.algorithm());
        }
        return key;
    }
}

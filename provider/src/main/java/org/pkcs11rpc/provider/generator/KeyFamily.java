package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.KeyFactory;
import java.security.NoSuchAlgorithmException;
import java.security.spec.AlgorithmParameterSpec;
import org.pkcs11rpc.keystore.keytype.KeyType;

/** The key types of one JCA algorithm name, and how a size or parameters select one. Defaults follow JDK 25. */
interface KeyFamily {
    KeyType defaultType();

    KeyType ofSize(int bits) throws InvalidAlgorithmParameterException;

    KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default boolean includes(KeyType keyType) {
        return keyType.algorithm().equals(defaultType().algorithm());
    }

    /** The factory that reads software keys. Get it and use it within {@code OtherProviders.only}. */
    default KeyFactory softwareFactory(String algorithm) throws NoSuchAlgorithmException {
        return KeyFactory.getInstance(algorithm);
    }

    static InvalidAlgorithmParameterException wrongType(AlgorithmParameterSpec found, String expected) {
        return new InvalidAlgorithmParameterException(
                "This generator takes " + expected + ", not " + found.getClass().getName());
    }
}

package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import org.pkcs11rpc.keystore.keytype.KeyType;

/** The keys that go by one JCA name, and what sizes and parameters mean for them. Defaults are those of JDK 25. */
interface KeyFamily {
    KeyType byDefault();

    KeyType ofSize(int bits) throws InvalidAlgorithmParameterException;

    KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default boolean includes(KeyType keyType) {
        return keyType.algorithm().equals(byDefault().algorithm());
    }

    static InvalidAlgorithmParameterException wrongType(AlgorithmParameterSpec found, String expected) {
        return new InvalidAlgorithmParameterException(
                "This generator takes " + expected + ", not " + found.getClass().getName());
    }
}

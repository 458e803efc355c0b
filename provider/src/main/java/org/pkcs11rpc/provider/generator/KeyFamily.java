package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import org.pkcs11rpc.keystore.material.KeyShape;

/** The keys that go by one JCA name, and what sizes and parameters mean for them. Defaults are those of JDK 25. */
interface KeyFamily {
    KeyShape byDefault();

    KeyShape ofSize(int bits) throws InvalidAlgorithmParameterException;

    KeyShape ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException;

    default boolean includes(KeyShape shape) {
        return shape.algorithm().equals(byDefault().algorithm());
    }

    static InvalidAlgorithmParameterException wrongType(AlgorithmParameterSpec found, String expected) {
        return new InvalidAlgorithmParameterException(
                "This generator takes " + expected + ", not " + found.getClass().getName());
    }
}

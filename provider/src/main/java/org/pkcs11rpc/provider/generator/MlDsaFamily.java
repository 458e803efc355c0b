package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.KeyFactory;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;

/** ML-DSA keys of the given parameter sets. */
record MlDsaFamily(MlDsaKeyType defaultType, List<MlDsaKeyType> types) implements KeyFamily {
    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        throw new InvalidAlgorithmParameterException("The key size is " + bits
                + " bits, but ML-DSA takes no size. Give a NamedParameterSpec, one of " + types);
    }

    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (!(parameters instanceof NamedParameterSpec named)) {
            throw KeyFamily.wrongType(parameters, "a NamedParameterSpec");
        }
        return types.stream()
                .filter(type -> type.describe().equalsIgnoreCase(named.getName()))
                .findFirst()
                .orElseThrow(() -> new InvalidAlgorithmParameterException(
                        "The parameter set is " + named.getName() + "; it must be one of " + types));
    }

    @Override
    public boolean includes(KeyType keyType) {
        return keyType instanceof MlDsaKeyType type && types.contains(type);
    }

    @Override
    public KeyFactory softwareFactory(String algorithm) {
        return new KeyFactory(new MlDsaKeyReader(types), null, algorithm) {};
    }
}

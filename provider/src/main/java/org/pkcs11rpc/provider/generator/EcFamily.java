package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import org.pkcs11rpc.keystore.keytype.EcKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;

/** EC keys on named prime curves. A key size selects the NIST curve of that size. */
final class EcFamily implements KeyFamily {
    private static final List<Integer> SIZES = List.of(192, 224, 256, 384, 521);

    @Override
    public KeyType defaultType() {
        return nist(384);
    }

    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        if (!SIZES.contains(bits)) {
            throw new InvalidAlgorithmParameterException(
                    "The EC key size is " + bits + " bits; it must be one of " + SIZES + ", or name a curve");
        }
        return nist(bits);
    }

    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (parameters instanceof NamedParameterSpec named) {
            return EcKeyType.named(named.getName())
                    .orElseThrow(() -> new InvalidAlgorithmParameterException(
                            "No prime curve is called " + named.getName() + ". Use a name such as secp256r1"));
        } else if (parameters instanceof ECParameterSpec explicit) {
            return EcKeyType.of(explicit)
                    .orElseThrow(() ->
                            new InvalidAlgorithmParameterException("These parameters are not of a named prime curve"));
        }
        throw KeyFamily.wrongType(parameters, "an ECGenParameterSpec or an ECParameterSpec");
    }

    private static EcKeyType nist(int bits) {
        return EcKeyType.named("secp" + bits + "r1").orElseThrow();
    }
}

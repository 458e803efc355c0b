package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import org.pkcs11rpc.keystore.keytype.CfrgCurve;
import org.pkcs11rpc.keystore.keytype.KeyType;

/** EdDSA or XDH keys on the given curves, of which the first is the default. */
final class CfrgFamily implements KeyFamily {
    private final List<CfrgCurve> curves;

    CfrgFamily(CfrgCurve... curves) {
        this.curves = List.of(curves);
    }

    @Override
    public KeyType defaultType() {
        return curves.get(0);
    }

    @Override
    public KeyType ofSize(int bits) throws InvalidAlgorithmParameterException {
        return curves.stream()
                .filter(curve -> bitsOf(curve) == bits)
                .findFirst()
                .orElseThrow(() -> new InvalidAlgorithmParameterException("The key size is " + bits
                        + " bits; it must be one of "
                        + curves.stream().map(CfrgFamily::bitsOf).toList()));
    }

    @Override
    public KeyType ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (!(parameters instanceof NamedParameterSpec named)) {
            throw KeyFamily.wrongType(parameters, "a NamedParameterSpec");
        }
        return CfrgCurve.named(named.getName())
                .filter(curves::contains)
                .orElseThrow(() -> new InvalidAlgorithmParameterException(
                        "The curve is " + named.getName() + "; it must be one of " + curves));
    }

    @Override
    public boolean includes(KeyType keyType) {
        return keyType instanceof CfrgCurve curve && curves.contains(curve);
    }

    private static int bitsOf(CfrgCurve curve) {
        return switch (curve.bytes()) {
            case 32 -> 255;
            case 56, 57 -> 448;
            default -> throw new IllegalArgumentException("No key size is defined for " + curve);
        };
    }
}

package org.pkcs11rpc.provider.generator;

import java.security.InvalidAlgorithmParameterException;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.List;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;

/** EdDSA or XDH keys on the given curves, of which the first is the default. */
final class ModernFamily implements KeyFamily {
    private final List<ModernCurve> curves;

    ModernFamily(ModernCurve... curves) {
        this.curves = List.of(curves);
    }

    @Override
    public KeyShape byDefault() {
        return curves.get(0);
    }

    @Override
    public KeyShape ofSize(int bits) throws InvalidAlgorithmParameterException {
        return curves.stream()
                .filter(curve -> bitsOf(curve) == bits)
                .findFirst()
                .orElseThrow(() -> new InvalidAlgorithmParameterException("The key size is " + bits
                        + " bits; it must be one of "
                        + curves.stream().map(ModernFamily::bitsOf).toList()));
    }

    @Override
    public KeyShape ofParameters(AlgorithmParameterSpec parameters) throws InvalidAlgorithmParameterException {
        if (!(parameters instanceof NamedParameterSpec named)) {
            throw KeyFamily.wrongType(parameters, "a NamedParameterSpec");
        }
        return ModernCurve.named(named.getName())
                .filter(curves::contains)
                .orElseThrow(() -> new InvalidAlgorithmParameterException(
                        "The curve is " + named.getName() + "; it must be one of " + curves));
    }

    @Override
    public boolean includes(KeyShape shape) {
        return shape instanceof ModernCurve curve && curves.contains(curve);
    }

    private static int bitsOf(ModernCurve curve) {
        return curve == ModernCurve.ED25519 || curve == ModernCurve.X25519 ? 255 : 448;
    }
}

package org.pkcs11rpc.keystore.key;

import java.math.BigInteger;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.interfaces.ECKey;
import java.security.interfaces.EdECPrivateKey;
import java.security.interfaces.RSAKey;
import java.security.interfaces.XECKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.NamedParameterSpec;
import java.util.Optional;
import javax.crypto.SecretKey;
import javax.crypto.interfaces.DHKey;
import javax.crypto.spec.DHParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * The interfaces by which TLS and JWT libraries know a key's type. None is an {@code RSAPrivateKey} or the like, or the JDK's
 * own engines would take the key and fail.
 */
@SuppressWarnings("serial") // They refuse to be serialised.
final class KeyClasses {
    private KeyClasses() {}

    static BaseKey of(KeyRunner runner, TokenMaker maker) {
        KeyShape shape = runner.facts().shape();
        if (shape instanceof KeyShape.Secret) {
            return new Secret(runner, maker);
        } else if (shape instanceof ModernCurve curve) {
            return curve.isEdwards() ? new Edwards(runner, maker) : new Montgomery(runner, maker);
        } else if (shape instanceof KeyShape.Dh) {
            return new Dh(runner, maker);
        }
        return shape instanceof Curve ? new Ec(runner, maker) : new Rsa(runner, maker);
    }

    private static final class Secret extends BaseKey implements SecretKey {
        Secret(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }
    }

    private abstract static class Private extends BaseKey implements PrivateKey {
        Private(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        /** From JDK 22, {@code PrivateKey} has a default of this very signature. Declaring it makes javac bridge to ours. */
        @SuppressWarnings({"MissingOverride", "UnusedMethod", "EffectivelyPrivate"})
        public abstract @Nullable AlgorithmParameterSpec getParams();
    }

    private static final class Rsa extends Private implements RSAKey {
        Rsa(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        @Override
        public String getAlgorithm() {
            return publicKey().map(PublicKey::getAlgorithm).orElse("RSA");
        }

        @Override
        public BigInteger getModulus() {
            Bytes modulus = publicKey()
                    .map(PublicKeys::value)
                    .orElse(runner.facts().object().evidence().mark());
            return new BigInteger(1, modulus.toArray());
        }

        @Override
        public @Nullable AlgorithmParameterSpec getParams() {
            return publicKey().map(key -> ((RSAKey) key).getParams()).orElse(null);
        }
    }

    private static final class Ec extends Private implements ECKey {
        Ec(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        @Override
        public ECParameterSpec getParams() {
            return ((Curve) shape()).spec();
        }
    }

    /** The exception to the rule: jarsigner learns the curve only from this interface, which allows a key with no bytes. */
    private static final class Edwards extends Private implements EdECPrivateKey {
        Edwards(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        @Override
        public Optional<byte[]> getBytes() {
            return Optional.empty();
        }

        @Override
        public NamedParameterSpec getParams() {
            return ((ModernCurve) shape()).spec();
        }
    }

    private static final class Montgomery extends Private implements XECKey {
        Montgomery(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        @Override
        public NamedParameterSpec getParams() {
            return ((ModernCurve) shape()).spec();
        }
    }

    private static final class Dh extends Private implements DHKey {
        Dh(KeyRunner runner, TokenMaker maker) {
            super(runner, maker);
        }

        @Override
        public DHParameterSpec getParams() {
            KeyShape.Dh group = (KeyShape.Dh) shape();
            return new DHParameterSpec(group.prime(), group.base());
        }
    }
}

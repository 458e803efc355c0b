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
import org.pkcs11rpc.keystore.keytype.CfrgCurve;
import org.pkcs11rpc.keystore.keytype.DhKeyType;
import org.pkcs11rpc.keystore.keytype.EcKeyType;
import org.pkcs11rpc.keystore.keytype.EdDsaKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.MlDsaKeyType;
import org.pkcs11rpc.keystore.keytype.PublicKeys;
import org.pkcs11rpc.keystore.keytype.RsaKeyType;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.keystore.keytype.XdhKeyType;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * Key classes with the interfaces by which TLS and JWT libraries recognise a key's type. None implements
 * {@code RSAPrivateKey} or the like, since the JDK's own engines would then accept the key and fail.
 */
@SuppressWarnings("serial") // They refuse to be serialised.
final class KeyClasses {
    private KeyClasses() {}

    static BaseKey of(KeyRunner runner) {
        return runner.identity().keyType().accept(new KeyType.Visitor<>() {
            @Override
            public BaseKey rsa(RsaKeyType type) {
                return new Rsa(runner);
            }

            @Override
            public BaseKey ec(EcKeyType type) {
                return new Ec(runner);
            }

            @Override
            public BaseKey edDsa(EdDsaKeyType type) {
                return new Edwards(runner);
            }

            @Override
            public BaseKey xdh(XdhKeyType type) {
                return new Montgomery(runner);
            }

            @Override
            public BaseKey dh(DhKeyType type) {
                return new Dh(runner);
            }

            @Override
            public BaseKey mlDsa(MlDsaKeyType type) {
                return new MlDsa(runner);
            }

            @Override
            public BaseKey secret(SecretKeyType type) {
                return new Secret(runner);
            }
        });
    }

    private static final class Secret extends BaseKey implements SecretKey {
        Secret(KeyRunner runner) {
            super(runner);
        }
    }

    private abstract static class Private extends BaseKey implements PrivateKey {
        Private(KeyRunner runner) {
            super(runner);
        }

        /**
         * From JDK 22, {@code PrivateKey} has a default {@code getParams}. Declaring it here makes javac bridge it to
         * ours.
         */
        @SuppressWarnings({"MissingOverride", "UnusedMethod", "EffectivelyPrivate"})
        public abstract @Nullable AlgorithmParameterSpec getParams();
    }

    private static final class Rsa extends Private implements RSAKey {
        Rsa(KeyRunner runner) {
            super(runner);
        }

        @Override
        public String getAlgorithm() {
            return publicKey().map(PublicKey::getAlgorithm).orElse("RSA");
        }

        @Override
        public BigInteger getModulus() {
            Bytes modulus = publicKey()
                    .map(PublicKeys::value)
                    .orElse(runner.identity().object().fingerprint().value());
            return new BigInteger(1, modulus.toArray());
        }

        @Override
        public @Nullable AlgorithmParameterSpec getParams() {
            return publicKey().map(key -> ((RSAKey) key).getParams()).orElse(null);
        }
    }

    private static final class Ec extends Private implements ECKey {
        Ec(KeyRunner runner) {
            super(runner);
        }

        @Override
        public ECParameterSpec getParams() {
            return ((EcKeyType) keyType()).spec();
        }
    }

    /** The one exception: jarsigner reads the curve only from this interface, which permits a key without its bytes. */
    private static final class Edwards extends Private implements EdECPrivateKey {
        Edwards(KeyRunner runner) {
            super(runner);
        }

        @Override
        public Optional<byte[]> getBytes() {
            return Optional.empty();
        }

        @Override
        public NamedParameterSpec getParams() {
            return ((CfrgCurve) keyType()).spec();
        }
    }

    private static final class Montgomery extends Private implements XECKey {
        Montgomery(KeyRunner runner) {
            super(runner);
        }

        @Override
        public NamedParameterSpec getParams() {
            return ((CfrgCurve) keyType()).spec();
        }
    }

    private static final class MlDsa extends Private {
        MlDsa(KeyRunner runner) {
            super(runner);
        }

        /** Before JDK 24 a certificate names its key by OID, and {@code PrivateKeyEntry} requires the same name here. */
        @Override
        public String getAlgorithm() {
            return publicKey().map(PublicKey::getAlgorithm).orElse(keyType().algorithm());
        }

        @Override
        public NamedParameterSpec getParams() {
            return ((MlDsaKeyType) keyType()).spec();
        }
    }

    private static final class Dh extends Private implements DHKey {
        Dh(KeyRunner runner) {
            super(runner);
        }

        @Override
        public DHParameterSpec getParams() {
            DhKeyType group = (DhKeyType) keyType();
            return new DHParameterSpec(group.prime(), group.base());
        }
    }
}

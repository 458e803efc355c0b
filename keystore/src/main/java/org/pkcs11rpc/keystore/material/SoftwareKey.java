package org.pkcs11rpc.keystore.material;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.PublicKey;
import java.security.interfaces.ECKey;
import java.security.interfaces.RSAKey;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import javax.crypto.SecretKey;
import javax.crypto.interfaces.DHPrivateKey;
import org.bouncycastle.crypto.params.AsymmetricKeyParameter;
import org.bouncycastle.crypto.params.ECPrivateKeyParameters;
import org.bouncycastle.crypto.params.Ed25519PrivateKeyParameters;
import org.bouncycastle.crypto.params.Ed448PrivateKeyParameters;
import org.bouncycastle.crypto.params.RSAPrivateCrtKeyParameters;
import org.bouncycastle.crypto.params.X25519PrivateKeyParameters;
import org.bouncycastle.crypto.params.X448PrivateKeyParameters;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/**
 * A private or secret key of another provider, as the attributes that import it. Closing it wipes those.
 *
 * @param values the class, the type and the key material
 */
public record SoftwareKey(KeyShape shape, Optional<PublicKey> publicKey, Template values) implements AutoCloseable {
    /** Takes an AES or HMAC key with a raw encoding, or an RSA, EC, EdDSA, XDH or DH private key with a PKCS#8 one. */
    public static SoftwareKey of(Key key) throws InvalidKeyException {
        byte[] encoded = key instanceof PublicKey ? null : key.getEncoded();
        if (encoded == null || encoded.length == 0) {
            throw new InvalidKeyException("This " + key.getAlgorithm()
                    + " key cannot be put on the token: it must be a private or secret key that reveals its encoding");
        }
        try {
            return key instanceof SecretKey ? secret(key.getAlgorithm(), encoded) : fromPkcs8(key, encoded);
        } catch (InvalidKeyException e) {
            throw e;
        } catch (GeneralSecurityException | IOException | RuntimeException e) {
            throw new InvalidKeyException("This " + key.getAlgorithm() + " key has no valid PKCS#8 encoding", e);
        } finally {
            Arrays.fill(encoded, (byte) 0);
        }
    }

    private static SoftwareKey secret(String algorithm, byte[] value) throws InvalidKeyException {
        KeyShape.Secret shape = new KeyShape.Secret(algorithm, value.length);
        if (!shape.isSupported()) {
            throw unsupported(algorithm);
        }
        if (shape.isAes() && !Set.of(16, 24, 32).contains(value.length)) {
            throw new InvalidKeyException("This AES key has " + value.length + " bytes; it must have 16, 24 or 32");
        }
        return new SoftwareKey(
                shape,
                Optional.empty(),
                Templates.typed(ObjectClass.SECRET_KEY, shape).with(AttributeType.VALUE, Bytes.of(value)));
    }

    private static SoftwareKey fromPkcs8(Key key, byte[] encoded) throws GeneralSecurityException, IOException {
        if (key instanceof DHPrivateKey dh) {
            var shape = new KeyShape.Dh(dh.getParams().getP(), dh.getParams().getG());
            return simple(shape, shape.base().modPow(dh.getX(), shape.prime()).toByteArray(), Numbers.of(dh.getX()));
        }
        AsymmetricKeyParameter parsed = PrivateKeyFactory.createKey(encoded);
        if (parsed instanceof RSAPrivateCrtKeyParameters rsa && rsa.getP().signum() > 0) {
            return rsa(rsa);
        } else if (parsed instanceof ECPrivateKeyParameters ec && key instanceof ECKey named) {
            Curve curve =
                    Curve.of(named.getParams()).orElseThrow(() -> unsupported("EC on an unnamed or binary curve"));
            byte[] point = new FixedPointCombMultiplier()
                    .multiply(curve.domain().getG(), ec.getD())
                    .getEncoded(false);
            return simple(curve, point, Numbers.take(BigIntegers.asUnsignedByteArray(curve.orderBytes(), ec.getD())));
        } else if (parsed instanceof Ed25519PrivateKeyParameters ed) {
            return simple(ModernCurve.ED25519, ed.generatePublicKey().getEncoded(), Numbers.take(ed.getEncoded()));
        } else if (parsed instanceof Ed448PrivateKeyParameters ed) {
            return simple(ModernCurve.ED448, ed.generatePublicKey().getEncoded(), Numbers.take(ed.getEncoded()));
        } else if (parsed instanceof X25519PrivateKeyParameters x) {
            return simple(ModernCurve.X25519, x.generatePublicKey().getEncoded(), Numbers.take(x.getEncoded()));
        } else if (parsed instanceof X448PrivateKeyParameters x) {
            return simple(ModernCurve.X448, x.generatePublicKey().getEncoded(), Numbers.take(x.getEncoded()));
        }
        throw unsupported(key instanceof RSAKey ? "RSA without its primes" : key.getAlgorithm());
    }

    private static SoftwareKey simple(KeyShape shape, byte[] publicValue, Bytes privateValue)
            throws GeneralSecurityException {
        Template values = Templates.typed(ObjectClass.PRIVATE_KEY, shape).with(Templates.domain(shape));
        return new SoftwareKey(
                shape, Optional.of(PublicKeys.of(shape, publicValue)), values.with(AttributeType.VALUE, privateValue));
    }

    private static SoftwareKey rsa(RSAPrivateCrtKeyParameters key) {
        var shape = new KeyShape.Rsa(key.getModulus().bitLength(), key.getPublicExponent());
        Template values = Templates.typed(ObjectClass.PRIVATE_KEY, shape)
                .with(AttributeType.MODULUS, Numbers.of(key.getModulus()))
                .with(AttributeType.PUBLIC_EXPONENT, Numbers.of(key.getPublicExponent()))
                .with(AttributeType.PRIVATE_EXPONENT, Numbers.of(key.getExponent()))
                .with(AttributeType.PRIME_1, Numbers.of(key.getP()))
                .with(AttributeType.PRIME_2, Numbers.of(key.getQ()))
                .with(AttributeType.EXPONENT_1, Numbers.of(key.getDP()))
                .with(AttributeType.EXPONENT_2, Numbers.of(key.getDQ()))
                .with(AttributeType.COEFFICIENT, Numbers.of(key.getQInv()));
        return new SoftwareKey(shape, PublicKeys.of(values), values);
    }

    private static InvalidKeyException unsupported(String algorithm) {
        return new InvalidKeyException("A key of the type " + algorithm
                + " cannot be put on the token. Use RSA, EC, EdDSA, XDH, DH, AES or HMAC");
    }

    @Override
    public void close() {
        for (AttributeType<?> type : values.types()) {
            if (values.get(type).orElse(null) instanceof Bytes bytes) {
                bytes.wipe();
            }
        }
    }
}

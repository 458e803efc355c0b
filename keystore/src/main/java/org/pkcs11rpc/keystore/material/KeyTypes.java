package org.pkcs11rpc.keystore.material;

import java.io.IOException;
import java.math.BigInteger;
import java.security.spec.RSAKeyGenParameterSpec;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** Values of {@code CKA_KEY_TYPE}, and the shape that a key object's attributes describe. */
public final class KeyTypes {
    public static final long RSA = 0x00;
    public static final long DH = 0x02;
    public static final long EC = 0x03;
    public static final long GENERIC_SECRET = 0x10;
    public static final long AES = 0x1f;
    public static final long EDWARDS = 0x40;
    public static final long MONTGOMERY = 0x41;

    private static final Map<Long, String> SECRETS = Map.ofEntries(
            Map.entry(AES, KeyShape.Secret.AES),
            Map.entry(GENERIC_SECRET, KeyShape.Secret.GENERIC),
            Map.entry(0x28L, "HmacSHA1"),
            Map.entry(0x2bL, "HmacSHA256"),
            Map.entry(0x2cL, "HmacSHA384"),
            Map.entry(0x2dL, "HmacSHA512"),
            Map.entry(0x2eL, "HmacSHA224"),
            Map.entry(0x36L, "HmacSHA3-224"),
            Map.entry(0x37L, "HmacSHA3-256"),
            Map.entry(0x38L, "HmacSHA3-384"),
            Map.entry(0x39L, "HmacSHA3-512"),
            Map.entry(0x43L, "HmacSHA512/224"),
            Map.entry(0x44L, "HmacSHA512/256"));

    private KeyTypes() {}

    public static long of(KeyShape shape) {
        if (shape instanceof KeyShape.Secret secret) {
            return secret.isAes() ? AES : GENERIC_SECRET;
        } else if (shape instanceof ModernCurve curve) {
            return curve.isEdwards() ? EDWARDS : MONTGOMERY;
        } else if (shape instanceof KeyShape.Dh) {
            return DH;
        }
        return shape instanceof Curve ? EC : RSA;
    }

    /** Some shape of the type that the JCA calls so, for when only the type is known. */
    public static Optional<KeyShape> exampleOf(String algorithm) {
        return switch (algorithm.toUpperCase(Locale.ROOT)) {
            case "RSA", "RSASSA-PSS" -> Optional.of(new KeyShape.Rsa(2048, RSAKeyGenParameterSpec.F4));
            case "EC" -> Curve.named("secp256r1").map(KeyShape.class::cast);
            case "EDDSA" -> Optional.of(ModernCurve.ED25519);
            case "XDH" -> Optional.of(ModernCurve.X25519);
            case "DH", "DIFFIEHELLMAN" -> Optional.of(new KeyShape.Dh(BigInteger.ONE, BigInteger.ONE));
            default -> ModernCurve.named(algorithm).map(KeyShape.class::cast);
        };
    }

    /** Empty for a type that we do not serve, and for attributes that are missing or make no sense. */
    public static Optional<KeyShape> shapeOf(Template key) {
        long type = key.get(AttributeType.KEY_TYPE).orElse(-1L);
        if (type == RSA) {
            BigInteger exponent =
                    Numbers.get(key, AttributeType.PUBLIC_EXPONENT).orElse(RSAKeyGenParameterSpec.F4);
            return Numbers.get(key, AttributeType.MODULUS)
                    .map(modulus -> new KeyShape.Rsa(modulus.bitLength(), exponent));
        } else if (type == DH) {
            return Numbers.get(key, AttributeType.PRIME)
                    .flatMap(prime -> Numbers.get(key, AttributeType.BASE).map(base -> new KeyShape.Dh(prime, base)));
        } else if (type == EC || type == EDWARDS || type == MONTGOMERY) {
            return key.get(AttributeType.EC_PARAMS).flatMap(parameters -> curveOf(type, parameters));
        }
        int bytes = (int) Math.max(0, Math.min(key.get(AttributeType.VALUE_LEN).orElse(0L), Integer.MAX_VALUE));
        return Optional.ofNullable(SECRETS.get(type)).map(algorithm -> new KeyShape.Secret(algorithm, bytes));
    }

    /** Tokens store an OID, a name or explicit parameters, and do not agree on the key type of X25519. */
    private static Optional<KeyShape> curveOf(long type, Bytes parameters) {
        try {
            ASN1Primitive value = ASN1Primitive.fromByteArray(parameters.toArray());
            if (value instanceof ASN1Sequence) {
                return Curve.of(X9ECParameters.getInstance(value)).map(KeyShape.class::cast);
            }
            String name = value instanceof ASN1String text
                    ? text.getString()
                    : ASN1ObjectIdentifier.getInstance(value).getId();
            // NSS gives X25519 keys the plain EC type and the OID that OpenPGP gives to Ed25519.
            return ModernCurve.named(name)
                    .<KeyShape>map(curve -> type == EC && name.endsWith(".11591.15.1") ? ModernCurve.X25519 : curve)
                    .or(() -> Curve.named(name));
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }
}

package org.pkcs11rpc.keystore.keytype;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/**
 * A secret key. On the token, all but AES keys are made as generic secrets.
 *
 * @param bytes its length, or 0 if that is unknown
 */
public record SecretKeyType(String algorithm, int bytes) implements KeyType {
    public static final String AES = "AES";
    public static final String GENERIC = "Generic";

    static final long CKK_GENERIC_SECRET = 0x10;
    private static final long CKK_AES = 0x1f;

    private static final Map<Long, String> ALGORITHMS = Map.ofEntries(
            Map.entry(CKK_AES, AES),
            Map.entry(CKK_GENERIC_SECRET, GENERIC),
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

    static Optional<SecretKeyType> ofObject(long code, Template object) {
        int bytes =
                (int) Math.max(0, Math.min(object.get(AttributeType.VALUE_LEN).orElse(0L), Integer.MAX_VALUE));
        return Optional.ofNullable(ALGORITHMS.get(code)).map(algorithm -> new SecretKeyType(algorithm, bytes));
    }

    public boolean isAes() {
        return algorithm.equalsIgnoreCase(AES);
    }

    /** False for keys of obsolete algorithms, such as DES and RC4. */
    public boolean isSupported() {
        return isAes() || algorithm.matches("(?i)Generic.*|Hmac.*|Tls.*|RAW");
    }

    @Override
    public String describe() {
        return algorithm + (bytes > 0 ? " " + Byte.SIZE * bytes : "");
    }

    @Override
    public long code() {
        return isAes() ? CKK_AES : CKK_GENERIC_SECRET;
    }

    @Override
    public ObjectClass keyClass() {
        return ObjectClass.SECRET_KEY;
    }

    @Override
    public Set<AttributeType<Boolean>> uses() {
        return isAes()
                ? Set.of(
                        AttributeType.SIGN,
                        AttributeType.ENCRYPT,
                        AttributeType.DECRYPT,
                        AttributeType.WRAP,
                        AttributeType.UNWRAP)
                : Set.of(AttributeType.SIGN);
    }

    @Override
    public MechanismType generator() {
        return isAes() ? MechanismType.AES_KEY_GEN : MechanismType.GENERIC_SECRET_KEY_GEN;
    }

    @Override
    public List<Probe> probes() {
        return isAes()
                ? List.of(
                        probe(Use.ENCRYPT, MechanismType.AES_ECB),
                        probe(Use.SIGN, MechanismType.AES_CMAC),
                        probe(Use.DECRYPT, MechanismType.AES_ECB))
                : List.of(probe(Use.SIGN, MechanismType.SHA256_HMAC), probe(Use.SIGN, MechanismType.SHA_1_HMAC));
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.secret(this);
    }

    private static Probe probe(Use use, MechanismType type) {
        return Probe.of(use, Mechanism.of(type), SPARE_ROOM, Fingerprint::digestOf);
    }
}

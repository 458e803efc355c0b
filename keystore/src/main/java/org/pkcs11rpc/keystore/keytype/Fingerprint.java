package org.pkcs11rpc.keystore.keytype;

import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.EdECPublicKey;
import java.util.Optional;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** What tells one key from every other, whatever it is labelled. It is no secret, and the same on every connection. */
public record Fingerprint(Kind kind, Bytes value) {
    public static final Fingerprint NONE = new Fingerprint(Kind.NONE, Bytes.EMPTY);

    /** What the mark is. */
    public enum Kind {
        NONE,
        /** The bare value of the public key. */
        PUBLIC_VALUE,
        /** The x coordinate of the public key. */
        PUBLIC_X,
        /** An EdDSA signature of {@link Probe#MESSAGE}. */
        SIGNATURE,
        /** A digest of a certificate, or of something that only this secret key gives. */
        DIGEST
    }

    public static Fingerprint of(Template key, Optional<PublicKey> publicKey) {
        return publicKey
                .map(Fingerprint::of)
                .or(() -> key.get(AttributeType.MODULUS)
                        .filter(bytes -> !bytes.isEmpty())
                        .map(Fingerprint::ofNumber))
                .or(() -> key.get(AttributeType.CHECK_VALUE)
                        .filter(bytes -> !bytes.isEmpty())
                        .map(Fingerprint::digestOf))
                .orElse(NONE);
    }

    public static Fingerprint of(PublicKey key) {
        return new Fingerprint(Kind.PUBLIC_VALUE, PublicKeys.value(key));
    }

    static Fingerprint ofNumber(Bytes number) {
        return new Fingerprint(
                Kind.PUBLIC_VALUE, Bytes.of(BigIntegers.asUnsignedByteArray(new BigInteger(1, number.toArray()))));
    }

    public static Fingerprint digestOf(Bytes value) {
        return new Fingerprint(Kind.DIGEST, sha256(value));
    }

    /** A digest of several parts, in which no part runs into the next. */
    public static Bytes sha256(Bytes... parts) {
        try {
            MessageDigest digest = MessageDigest.getInstance("SHA-256");
            for (Bytes part : parts) {
                digest.update(ByteBuffer.allocate(Integer.BYTES).putInt(0, part.length()));
                digest.update(part.toArray());
            }
            return Bytes.of(digest.digest());
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }

    public boolean isNone() {
        return kind == Kind.NONE;
    }

    /** Whether this shows that the private key belongs to that public key. */
    public boolean proves(PublicKey key) {
        return switch (kind) {
            case PUBLIC_VALUE -> value.equals(PublicKeys.value(key));
            case PUBLIC_X ->
                key instanceof ECPublicKey ec && ec.getW().getAffineX().equals(new BigInteger(1, value.toArray()));
            case SIGNATURE -> isSignedBy(key);
            case NONE, DIGEST -> false;
        };
    }

    private boolean isSignedBy(PublicKey key) {
        return key instanceof EdECPublicKey
                && KeyTypes.of(key).orElse(null) instanceof EdDsaKeyType curve
                && curve.verify(PublicKeys.value(key).toArray(), Probe.MESSAGE.toArray(), value.toArray())
                        == KeyType.Verdict.THIS_KEY;
    }
}

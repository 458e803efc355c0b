package org.pkcs11rpc.keystore;

import static java.util.Objects.requireNonNull;

import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.KeySpec;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/**
 * How a key is to be made on the token. Generators and unwrapping ciphers take it as their parameters, and key factories
 * as the key to import. By default a key is temporary, sensitive, not extractable, and has every use that its type has.
 *
 * <pre>{@code
 * generator.initialize(TokenKeySpec.ofParameters(new ECGenParameterSpec("secp256r1"))
 *         .withLabel("tls").withUses(Use.SIGN).permanent());
 * }</pre>
 */
public final class TokenKeySpec implements AlgorithmParameterSpec, KeySpec {
    /** What a private or secret key may do. A public key gets the opposite operations. */
    public enum Use {
        SIGN(AttributeType.SIGN),
        ENCRYPT(AttributeType.ENCRYPT),
        DECRYPT(AttributeType.DECRYPT),
        WRAP(AttributeType.WRAP),
        UNWRAP(AttributeType.UNWRAP),
        DERIVE(AttributeType.DERIVE);

        @SuppressWarnings("ImmutableEnumChecker") // Attribute types never change.
        private final AttributeType<Boolean> flag;

        Use(AttributeType<Boolean> flag) {
            this.flag = flag;
        }
    }

    private final @Nullable Object source;
    private final Template attributes;
    private final Template publicAttributes;

    private TokenKeySpec(@Nullable Object source, Template attributes, Template publicAttributes) {
        this.source = source;
        this.attributes = attributes;
        this.publicAttributes = publicAttributes;
    }

    private static TokenKeySpec of(@Nullable Object source) {
        return new TokenKeySpec(source, Template.EMPTY, Template.EMPTY);
    }

    /** A key of the generator's default size or curve, or one to unwrap with the cipher's default parameters. */
    public static TokenKeySpec defaults() {
        return of(null);
    }

    public static TokenKeySpec ofSize(int bits) {
        if (bits <= 0) {
            throw new IllegalArgumentException("The key size is " + bits + " bits; it must be positive");
        }
        return of(bits);
    }

    /** Holds the parameters of a generator, such as an {@code ECGenParameterSpec}, or those of an unwrapping cipher. */
    public static TokenKeySpec ofParameters(AlgorithmParameterSpec parameters) {
        return of(requireNonNull(parameters));
    }

    /** A key to import, such as a {@code PKCS8EncodedKeySpec} or a {@code SecretKeySpec}. */
    public static TokenKeySpec ofKey(KeySpec key) {
        return of(requireNonNull(key));
    }

    /** The label, which is the alias of a permanent key. */
    public TokenKeySpec withLabel(String label) {
        return with(AttributeType.LABEL, Bytes.utf8(label));
    }

    public TokenKeySpec withId(byte[] id) {
        return with(AttributeType.ID, Bytes.of(id));
    }

    /** Keeps the key on the token from the start. */
    public TokenKeySpec permanent() {
        return with(AttributeType.TOKEN, true);
    }

    /** Lets the key be wrapped under another. Its value still cannot be read. */
    public TokenKeySpec extractable() {
        return with(AttributeType.EXTRACTABLE, true);
    }

    /** Allows these uses and no others. */
    public TokenKeySpec withUses(Use... uses) {
        TokenKeySpec spec = this;
        for (Use use : Use.values()) {
            spec = spec.with(use.flag, List.of(uses).contains(use));
        }
        return spec;
    }

    /** Sets any attributes of the private or secret key. */
    public TokenKeySpec withAttributes(Template more) {
        return new TokenKeySpec(source, attributes.with(more), publicAttributes);
    }

    /** Sets any attributes of the public key, which otherwise follows the private key. */
    public TokenKeySpec withPublicAttributes(Template more) {
        return new TokenKeySpec(source, attributes, publicAttributes.with(more));
    }

    public OptionalInt size() {
        return source instanceof Integer bits ? OptionalInt.of(bits) : OptionalInt.empty();
    }

    public Optional<AlgorithmParameterSpec> parameters() {
        return source instanceof AlgorithmParameterSpec parameters ? Optional.of(parameters) : Optional.empty();
    }

    public Optional<KeySpec> key() {
        return source instanceof KeySpec key ? Optional.of(key) : Optional.empty();
    }

    /** The attributes of the private or secret key that differ from the defaults. */
    public Template attributes() {
        return attributes;
    }

    public Template publicAttributes() {
        return publicAttributes;
    }

    private <T> TokenKeySpec with(AttributeType<T> type, T value) {
        return withAttributes(Template.EMPTY.with(type, value));
    }
}

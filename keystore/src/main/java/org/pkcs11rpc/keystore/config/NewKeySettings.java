package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongFunction;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Template;

/**
 * What a URI says about the keys that are generated or imported.
 *
 * @param uses the flags that {@code x-key-uses} names; empty if it is not set
 */
public record NewKeySettings(
        Set<AttributeType<Boolean>> uses, Template privateKey, Template publicKey, Template secretKey) {
    private static final Map<String, AttributeType<Boolean>> USES = Map.of(
            "sign",
            AttributeType.SIGN,
            "encrypt",
            AttributeType.ENCRYPT,
            "decrypt",
            AttributeType.DECRYPT,
            "wrap",
            AttributeType.WRAP,
            "unwrap",
            AttributeType.UNWRAP,
            "derive",
            AttributeType.DERIVE);

    /** These say what a key is and where it is kept, so they cannot be the same for all keys. */
    private static final Set<AttributeType<?>> RESERVED = Set.of(
            AttributeType.CLASS,
            AttributeType.KEY_TYPE,
            AttributeType.TOKEN,
            AttributeType.LABEL,
            AttributeType.ID,
            AttributeType.VALUE);

    static NewKeySettings of(QueryReader query) throws IOException {
        Set<AttributeType<Boolean>> uses = new HashSet<>();
        for (String name : query.text(Setting.KEY_USES)
                .map(text -> List.of(text.split(",", -1)))
                .orElse(List.of())) {
            AttributeType<Boolean> use = USES.get(name.strip().toLowerCase(Locale.ROOT));
            if (use == null) {
                throw QueryReader.invalid(
                        Setting.KEY_USES,
                        name,
                        "a list with commas of sign, encrypt, decrypt, wrap, unwrap and derive");
            }
            uses.add(use);
        }
        return new NewKeySettings(
                Set.copyOf(uses),
                attributes(query, Setting.PRIVATE_ATTRIBUTE),
                attributes(query, Setting.PUBLIC_ATTRIBUTE),
                attributes(query, Setting.SECRET_ATTRIBUTE));
    }

    private static Template attributes(QueryReader query, Setting setting) throws IOException {
        Map<AttributeType<?>, Object> values = new LinkedHashMap<>();
        for (String assignment : query.all(setting)) {
            String[] parts = assignment.split("=", 2);
            AttributeType<?> type = constant(AttributeType.class, "CKA_", parts[0].strip(), AttributeType::of)
                    .filter(found -> parts.length == 2)
                    .orElseThrow(() -> QueryReader.invalid(
                            setting,
                            parts[0],
                            "an attribute's name or hex code, and its value, such as CKA_DERIVE=false"));
            if (RESERVED.contains(type)) {
                throw new IOException(
                        setting + " cannot set " + type + ", which differs from key to key. Leave it out.");
            }
            values.put(type, value(setting + "'s " + type, type.kind(), parts[1].strip()));
        }
        return Template.copyOf(values);
    }

    private static Object value(String name, AttributeType.Kind kind, String text) throws IOException {
        boolean isFlag = text.matches("(?i)true|false");
        return switch (kind) {
            case FLAG, FLAG_AS_BYTES -> {
                require(isFlag, name, text, "true or false");
                yield Boolean.valueOf(text);
            }
            case NUMBER -> {
                require(text.matches("0|[1-9]\\d{0,8}|0x\\p{XDigit}{1,8}"), name, text, "a number");
                yield Long.decode(text);
            }
            case BYTES, DATE -> {
                require(isFlag || text.matches("(\\p{XDigit}{2})*+"), name, text, "bytes in hex, or true or false");
                yield Bytes.of(
                        isFlag
                                ? new byte[] {(byte) (Boolean.parseBoolean(text) ? 1 : 0)}
                                : HexFormat.of().parseHex(text));
            }
            case MECHANISMS -> {
                List<MechanismType> mechanisms = new ArrayList<>();
                for (String each : text.split(",", -1)) {
                    mechanisms.add(constant(MechanismType.class, "CKM_", each.strip(), MechanismType::new)
                            .orElseThrow(() -> QueryReader.invalid(
                                    name, each, "a mechanism's name or hex code, such as CKM_AES_CBC")));
                }
                yield mechanisms;
            }
            case TEMPLATE ->
                throw new IOException(
                        name + " is a template, which a URI cannot give. Use TokenKeySpec.withAttributes.");
        };
    }

    /** The constant with this name in PKCS#11, or with this code in hex. */
    private static <T> Optional<T> constant(Class<T> owner, String prefix, String name, LongFunction<T> byCode) {
        if (name.matches("0x\\p{XDigit}{1,8}")) {
            return Optional.of(byCode.apply(Long.decode(name)));
        }
        try {
            Object value = owner.getField(name.toUpperCase(Locale.ROOT).replaceFirst("^" + prefix, ""))
                    .get(null);
            return Optional.of(owner.cast(value));
        } catch (ReflectiveOperationException unknown) {
            return Optional.empty();
        }
    }

    private static void require(boolean valid, String name, String text, String allowed) throws IOException {
        if (!valid) {
            throw QueryReader.invalid(name, text, allowed);
        }
    }
}

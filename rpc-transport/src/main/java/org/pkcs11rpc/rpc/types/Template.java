package org.pkcs11rpc.rpc.types;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Attributes with their values, in order. Each {@code with} returns a new template. */
public final class Template {
    public static final Template EMPTY = new Template(Map.of());

    private final Map<AttributeType<?>, Object> values;

    private Template(Map<AttributeType<?>, Object> values) {
        this.values = values;
    }

    public static Template of(ObjectClass objectClass) {
        return EMPTY.with(AttributeType.CLASS, objectClass.code());
    }

    /** A template of the given values, each of which must be of its type's kind. */
    public static Template copyOf(Map<AttributeType<?>, ?> values) {
        Map<AttributeType<?>, Object> copy = new LinkedHashMap<>();
        values.forEach((type, value) -> copy.put(type, checked(type, value)));
        return new Template(copy);
    }

    private static Object checked(AttributeType<?> type, Object value) {
        Class<?> expected = switch (type.kind()) {
            case FLAG, FLAG_AS_BYTES -> Boolean.class;
            case NUMBER -> Long.class;
            case DATE, BYTES -> Bytes.class;
            case MECHANISMS -> List.class;
            case TEMPLATE -> Template.class;
        };
        if (!expected.isInstance(value)) {
            throw new IllegalArgumentException(type + " takes a " + expected.getSimpleName());
        }
        return value instanceof List<?> list
                ? list.stream().map(MechanismType.class::cast).toList()
                : value;
    }

    /** Adds an attribute, or replaces its value. */
    public <T> Template with(AttributeType<T> type, T value) {
        return with(copyOf(Map.of(type, value)));
    }

    /** Adds all attributes of another template, whose values win. */
    public Template with(Template other) {
        Map<AttributeType<?>, Object> copy = new LinkedHashMap<>(values);
        copy.putAll(other.values);
        return new Template(copy);
    }

    public Template without(AttributeType<?> type) {
        Map<AttributeType<?>, Object> copy = new LinkedHashMap<>(values);
        copy.remove(type);
        return new Template(copy);
    }

    @SuppressWarnings("unchecked") // Checked on the way in.
    public <T> Optional<T> get(AttributeType<T> type) {
        return Optional.ofNullable((T) values.get(type));
    }

    /** Whether a flag is present and set. */
    public boolean is(AttributeType<Boolean> flag) {
        return get(flag).orElse(false);
    }

    public Set<AttributeType<?>> types() {
        return Collections.unmodifiableSet(values.keySet());
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Template that && values.equals(that.values);
    }

    @Override
    public int hashCode() {
        return values.hashCode();
    }

    /** Shows only the attribute types, since a value may be a key. */
    @Override
    public String toString() {
        return values.keySet().toString();
    }
}

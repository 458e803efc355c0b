package org.pkcs11rpc.keystore.uri;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * The decoded attributes of a URI, and the rules for adding one. Only the parser and the {@code with} methods change an
 * instance, before a {@link Pkcs11Uri} takes it over. The caller {@linkplain AttributeNames#checked checks} names. A
 * broken rule throws an {@link IllegalArgumentException} that quotes no value.
 */
final class Attributes {
    private static final Pattern ABSOLUTE_PATH = Pattern.compile("/|\\\\\\\\|[A-Za-z]:[/\\\\]");

    final Map<String, Bytes> path = new TreeMap<>();
    final Map<String, List<String>> query = new LinkedHashMap<>();

    Attributes copy() {
        Attributes copy = new Attributes();
        copy.path.putAll(path);
        query.forEach((name, values) -> copy.query.put(name, new ArrayList<>(values)));
        return copy;
    }

    Optional<Bytes> get(PathAttribute attribute) {
        return Optional.ofNullable(path.get(attribute.key));
    }

    Optional<String> first(String queryName) {
        return query.getOrDefault(queryName, List.of()).stream().findFirst();
    }

    void putPath(String name, Bytes value) {
        if (AttributeNames.isPinAttribute(name) || AttributeNames.ADDRESSES.contains(name)) {
            throw new IllegalArgumentException(name + " belongs in the query. Put it after the ?");
        }
        path.put(
                name,
                PathAttribute.named(name).map(known -> known.canonical(value)).orElse(value));
    }

    void addQuery(String name, String value) {
        if (name.equals(AttributeNames.PASSPHRASE_DIALOG)) {
            addPassphraseDialog(value);
            return;
        }
        if (PathAttribute.named(name).isPresent()) {
            throw new IllegalArgumentException(name + " selects, so it belongs in the path. Move it before the ?");
        }
        if (AttributeNames.STANDARD_QUERY.contains(name) && query.containsKey(name)) {
            throw new IllegalArgumentException(name + " is given twice. Keep one");
        }
        if (AttributeNames.isPinAttribute(name)
                && (query.containsKey(AttributeNames.PIN_VALUE) || query.containsKey(AttributeNames.PIN_SOURCE))) {
            throw new IllegalArgumentException("pin-value and pin-source are both given. Keep one");
        }
        if (name.equals(AttributeNames.MODULE_PATH)
                && !ABSOLUTE_PATH.matcher(value).lookingAt()) {
            throw new IllegalArgumentException("module-path must be an absolute path");
        }
        query.computeIfAbsent(name, unused -> new ArrayList<>()).add(value);
    }

    private void addPassphraseDialog(String value) {
        if (value.startsWith("exec:")) {
            addQuery(AttributeNames.PIN_SOURCE, "|" + value.substring("exec:".length()));
        } else if (!value.equalsIgnoreCase("builtin")) {
            throw new IllegalArgumentException("passphrasedialog must be builtin or exec:PROGRAM");
        }
    }

    /** The path in the form that RFC 7512 section 2.6 compares. */
    Map<String, Bytes> comparablePath() {
        Map<String, Bytes> comparable = new HashMap<>(path);
        comparable.replaceAll((name, value) -> name.equals(PathAttribute.ID.key) ? value : Utf8.nfc(value));
        return comparable;
    }

    /** The query in the form that RFC 7512 section 2.6 compares, without the PIN. */
    Map<String, List<String>> comparableQuery() {
        Map<String, List<String>> comparable = new HashMap<>(query);
        comparable.remove(AttributeNames.PIN_VALUE);
        for (String name : List.of(AttributeNames.PIN_SOURCE, AttributeNames.MODULE_PATH)) {
            first(name)
                    .filter(value -> !value.startsWith("|"))
                    .ifPresent(file -> comparable.put(name, segmentsWithoutDots(file)));
        }
        return comparable;
    }

    private static List<String> segmentsWithoutDots(String file) {
        Deque<String> kept = new ArrayDeque<>();
        for (String segment : file.split("/", -1)) {
            if (segment.equals("..") && kept.size() > 1 && !kept.getLast().equals("..")) {
                kept.removeLast();
            } else if (!segment.equals(".") || kept.isEmpty()) {
                kept.addLast(segment);
            }
        }
        return List.copyOf(kept);
    }
}

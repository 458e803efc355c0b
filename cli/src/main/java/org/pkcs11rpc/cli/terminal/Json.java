package org.pkcs11rpc.cli.terminal;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** A JSON object that keeps its members in order. It prints as ASCII, so it is safe in any terminal and locale. */
public final class Json {
    private final Map<String, Object> members = new LinkedHashMap<>();

    /** Takes a number, a boolean, a list or an object. Anything else becomes a string. */
    public Json put(String name, Object value) {
        members.put(name, value);
        return this;
    }

    @Override
    public String toString() {
        return members.entrySet().stream()
                .map(member -> quote(member.getKey()) + ":" + print(member.getValue()))
                .collect(Collectors.joining(",", "{", "}"));
    }

    private static String print(Object value) {
        if (value instanceof List<?> list) {
            return list.stream().map(Json::print).collect(Collectors.joining(",", "[", "]"));
        }
        boolean bare = value instanceof Json || value instanceof Number || value instanceof Boolean;
        return bare ? value.toString() : quote(value.toString());
    }

    private static String quote(String text) {
        StringBuilder quoted = new StringBuilder("\"");
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            switch (c) {
                case '"', '\\' -> quoted.append('\\').append(c);
                case '\n' -> quoted.append("\\n");
                default -> quoted.append(c >= ' ' && c <= '~' ? String.valueOf(c) : "\\u%04x".formatted((int) c));
            }
        }
        return quoted.append('"').toString();
    }
}

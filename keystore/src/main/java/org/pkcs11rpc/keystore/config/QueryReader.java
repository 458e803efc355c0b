package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.text.Suggestions;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** Reads typed values from a URI's query. Each error names the setting, the value found and what is allowed. */
record QueryReader(Pkcs11Uri uri) {
    private static final Pattern DURATION = Pattern.compile("(\\d{1,9}) ?(ms|s|m|)");
    private static final List<String> STANDARD = List.of("pin-source", "pin-value", "module-path", "module-name");

    List<String> all(Setting setting) {
        return uri.queryValues(setting.toString());
    }

    Optional<String> text(Setting setting) throws IOException {
        List<String> values = all(setting);
        if (values.size() > 1) {
            throw new IOException(setting + " is given " + values.size() + " times. Keep one.");
        }
        return values.stream().findFirst();
    }

    /** The setting's value, which must be one of {@code allowed}. The first of them is the default. */
    String choice(Setting setting, String... allowed) throws IOException {
        String value = text(setting).orElse(allowed[0]).toLowerCase(Locale.ROOT);
        if (!List.of(allowed).contains(value)) {
            throw invalid(setting, value, String.join(" or ", allowed));
        }
        return value;
    }

    /** A setting that is false unless it is given as true. */
    boolean flag(Setting setting) throws IOException {
        return choice(setting, "false", "true").equals("true");
    }

    int number(Setting setting, int byDefault, int max) throws IOException {
        String value = text(setting).orElse(Integer.toString(byDefault));
        if (!value.matches("[1-9]\\d{0,8}") || Integer.parseInt(value) > max) {
            throw invalid(setting, value, "a number from 1 to " + max);
        }
        return Integer.parseInt(value);
    }

    Duration duration(Setting setting, Duration byDefault) throws IOException {
        Optional<String> value = text(setting);
        if (value.isEmpty()) {
            return byDefault;
        }
        Matcher parts = DURATION.matcher(value.get());
        if (!parts.matches() || Long.parseLong(parts.group(1)) == 0) {
            throw invalid(setting, value.get(), "a positive time such as 500ms, 15s or 2m");
        }
        long amount = Long.parseLong(parts.group(1));
        return switch (parts.group(2)) {
            case "ms" -> Duration.ofMillis(amount);
            case "m" -> Duration.ofMinutes(amount);
            default -> Duration.ofSeconds(amount);
        };
    }

    Optional<Path> file(Setting setting) throws IOException {
        Optional<String> value = text(setting);
        return value.isEmpty() ? Optional.empty() : Optional.of(path(setting, value.get()));
    }

    List<Path> files(Setting setting) throws IOException {
        List<Path> files = new ArrayList<>();
        for (String value : all(setting)) {
            files.add(path(setting, value));
        }
        return List.copyOf(files);
    }

    /** A sentence for each attribute that has no effect. */
    List<String> warnings() {
        List<String> known = Stream.concat(Stream.of(Setting.values()).map(Setting::toString), STANDARD.stream())
                .toList();
        List<String> warnings = new ArrayList<>();
        for (String name : uri.queryNames()) {
            if (name.equals("module-name")) {
                warnings.add("module-name is ignored. Give x-remote, or module-path with the module's file.");
            } else if (!known.contains(name)) {
                warnings.add("The setting " + name + " is unknown, and is ignored."
                        + Suggestions.nearest(name, known)
                                .or(() -> Suggestions.nearest("x-" + name, known))
                                .map(meant -> " Did you mean " + meant + "?")
                                .orElse(" The settings are " + String.join(", ", known) + "."));
            }
        }
        return List.copyOf(warnings);
    }

    private static Path path(Setting setting, String value) throws IOException {
        try {
            return Path.of(value.replaceFirst("^file:(//)?", ""));
        } catch (InvalidPathException e) {
            throw invalid(setting, value, "the path of a file");
        }
    }

    static IOException invalid(Object setting, String value, String allowed) {
        return new IOException(setting + " is \"" + value + "\"; it must be " + allowed);
    }
}

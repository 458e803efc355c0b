package org.pkcs11rpc.cli.token;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.keystore.config.Setting;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.config.UriSources;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.Bytes;

/** The URI that a command works on: where the server is, which token, and perhaps which key. */
public final class Target {

    private final Pkcs11Uri uri;
    private final Settings settings;

    private Target(Pkcs11Uri uri) throws IOException {
        this.uri = uri;
        // A fingerprint tells entries of a store apart, and is no part of the store's own URI.
        this.settings = Settings.of(uri.withoutPathAttribute(Settings.FINGERPRINT), System::getenv);
    }

    /** Reads a URI or a descriptor file. If the argument is null, it uses the provider's default URI. */
    public static Target read(@Nullable String uriOrPath) throws Failure {
        return Failure.reading(
                () -> new Target(uriOrPath == null ? UriSources.byDefault() : UriSources.read(uriOrPath)));
    }

    /** Replaces the URI's object attributes with this label. A null label changes nothing. */
    public Target labelled(@Nullable String label) throws Failure {
        if (label == null) {
            return this;
        }
        if (label.isEmpty() || Pkcs11Uri.hasScheme(label)) {
            throw new Failure(Exit.BAD_INPUT, "--label takes a key's label. Give a key's URI in place of the token's.");
        }
        return Failure.reading(() -> new Target(withoutObjects(uri).withObject(Bytes.utf8(label))));
    }

    /**
     * The same token, narrowed to what the other URI selects. It has no PIN, so that a store shares the present login, and
     * no {@code x-chain}, which is for this target's key.
     */
    Target selecting(Pkcs11Uri objects) throws Failure {
        Pkcs11Uri full = settings.uri();
        Pkcs11Uri other = narrowed(withoutObjects(full.withoutQuery()), objects);
        for (String name : full.queryNames()) {
            if (!name.equals("pin-source") && !name.equals(Setting.CHAIN.toString())) {
                for (String value : full.queryValues(name)) {
                    other = other.withQueryAttribute(name, value);
                }
            }
        }
        Pkcs11Uri selected = other;
        return Failure.reading(() -> new Target(selected));
    }

    private static Pkcs11Uri withoutObjects(Pkcs11Uri uri) {
        return uri.withoutPathAttribute("object")
                .withoutPathAttribute("id")
                .withoutPathAttribute("type")
                .withoutPathAttribute(Settings.FINGERPRINT);
    }

    /** Whether the URI selects by more than a label, and so would not reach a key that replaces this one. */
    public boolean selectsOneKey() {
        return uri.id().isPresent() || uri.pathAttribute(Settings.FINGERPRINT).isPresent();
    }

    public Pkcs11Uri uri() {
        return uri;
    }

    public Settings settings() {
        return settings;
    }

    /** The shortest URI that tells a token from the others, with this target's query so that it works when pasted. */
    public Pkcs11Uri uriOf(TokenDescription token, List<TokenDescription> others) {
        Pkcs11Uri full = token.uri();
        String label = full.pathAttribute("token").orElse("");
        Pkcs11Uri byLabel = Pkcs11Uri.empty().withPathAttribute("token", label);
        boolean shared = others.stream().anyMatch(each -> !each.slot().equals(token.slot()) && each.matches(byLabel));
        Pkcs11Uri path = shared ? full : byLabel;
        if (token.hasTwinIn(others)) {
            path = path.withPathAttribute("slot-id", token.slot().toString());
        }
        for (String name : uri.queryNames()) {
            for (String value : uri.queryValues(name)) {
                path = path.withQueryAttribute(name, value);
            }
        }
        return path;
    }

    /** The first URI, narrowed to the object that the second selects. */
    public static Pkcs11Uri narrowed(Pkcs11Uri token, Pkcs11Uri object) {
        Pkcs11Uri uri = object.object().map(token::withObject).orElse(token);
        uri = object.id().map(uri::withId).orElse(uri);
        uri = object.type().map(uri::withType).orElse(uri);
        Optional<String> fingerprint = object.pathAttribute(Settings.FINGERPRINT);
        return fingerprint.isPresent() ? uri.withPathAttribute(Settings.FINGERPRINT, fingerprint.get()) : uri;
    }
}

package org.pkcs11rpc.keystore.uri;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Any text is refused at a position inside it, or is a URI that survives printing. */
public final class UriFuzzer {
    private static final List<String> SEEDS = List.of(
            "pkcs11:token=web;object=caf%C3%A9;type=private;id=%01%ff?x-remote=unix:path=/run/hsm&pin-value=1",
            "pkcs11:slot-id=7;library-version=1.2;\n  model=a?module-path=/lib/a.so&pin-source=|cat 'a b'",
            "pkcs11:objecttype=cert;id=01:ff;passphrasedialog=exec:/bin/ask;x-vendor=a\\;b");

    private UriFuzzer() {}

    public static void fuzzerInitialize(String[] corpus) throws IOException {
        for (int i = 0; i < SEEDS.size(); i++) {
            Files.writeString(Path.of(corpus[0], "seed-" + i), SEEDS.get(i));
        }
    }

    public static void fuzzerTestOneInput(byte[] input) throws Pkcs11UriException {
        check(new String(input, UTF_8));
    }

    static void check(String text) throws Pkcs11UriException {
        Pkcs11Uri uri;
        try {
            uri = Pkcs11Uri.parse(text);
        } catch (Pkcs11UriException e) {
            assertThat(e.index()).isBetween(0, text.length());
            return;
        }
        assertThat(Pkcs11Uri.parse(uri.toStringWithPin())).isEqualTo(uri);
        assertThat(uri.mismatchHints()).allMatch(hint -> hint.endsWith(".") || hint.endsWith("?"));
    }
}

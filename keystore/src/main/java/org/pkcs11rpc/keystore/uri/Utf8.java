package org.pkcs11rpc.keystore.uri;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.text.Normalizer;
import java.util.Optional;
import org.pkcs11rpc.rpc.types.Bytes;

/** Attribute values are bytes that are usually, but not always, text. */
final class Utf8 {
    private Utf8() {}

    /** The text, with U+FFFD for whatever is not UTF-8. */
    static String lenient(Bytes value) {
        return new String(value.toArray(), UTF_8);
    }

    static Optional<String> strict(Bytes value) {
        return Optional.of(lenient(value)).filter(text -> Bytes.utf8(text).equals(value));
    }

    static String nfc(String text) {
        return Normalizer.normalize(text, Normalizer.Form.NFC);
    }

    /** Text in its composed form; other bytes as they are. */
    static Bytes nfc(Bytes value) {
        return strict(value).map(text -> Bytes.utf8(nfc(text))).orElse(value);
    }
}

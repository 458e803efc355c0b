package org.pkcs11rpc.keystore.entry;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.keytype.Fingerprint;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.Bytes;

/** Gives each entry a unique URI and an alias. The alias is the label if that is unique and can be typed, and otherwise the URI. */
final class EntryNames {
    private static final int FINGERPRINT_DIGITS = 16;

    private final Map<String, List<Entry>> byLabel = new HashMap<>();
    private final Map<List<Object>, List<Entry>> byRawName = new HashMap<>();
    private final Map<Entry, String> fingerprints = new HashMap<>();

    EntryNames(List<Entry> entries) {
        Map<List<Object>, List<Entry>> twins = new HashMap<>();
        for (Entry entry : entries) {
            text(entry.label())
                    .ifPresent(label -> byLabel.computeIfAbsent(nfc(label), key -> new ArrayList<>())
                            .add(entry));
            byRawName.computeIfAbsent(rawName(entry), key -> new ArrayList<>()).add(entry);
            twins.computeIfAbsent(List.of(rawName(entry), entry.object().id()), key -> new ArrayList<>())
                    .add(entry);
        }
        twins.values().stream().filter(group -> group.size() > 1).forEach(this::tellApart);
    }

    /** Gives entries with the same label and id a fingerprint each, with a number if those are equal too. */
    private void tellApart(List<Entry> twins) {
        Map<String, Integer> seen = new HashMap<>();
        for (Entry twin : twins) {
            String digits = digits(twin);
            int count = seen.merge(digits, 1, Integer::sum);
            fingerprints.put(twin, count == 1 ? digits : digits + "-" + count);
        }
    }

    String alias(Entry entry) {
        return text(entry.label())
                .filter(label -> !Pkcs11Uri.hasScheme(label)
                        && canBeTyped(label)
                        && labelled(label).size() == 1)
                .orElseGet(() -> uri(entry).toString());
    }

    Pkcs11Uri uri(Entry entry) {
        Pkcs11Uri uri = Keys.uriOf(entry.tokenEntries().token(), entry.object()).withObject(entry.ownLabel());
        if (byRawName.getOrDefault(rawName(entry), List.of()).size() > 1) {
            uri = uri.withId(entry.object().id());
        }
        String fingerprint = fingerprints.get(entry);
        return fingerprint == null ? uri : uri.withPathAttribute(Settings.FINGERPRINT, fingerprint);
    }

    List<Entry> labelled(String label) {
        return byLabel.getOrDefault(nfc(label), List.of());
    }

    /** A saved URI with a fingerprint still matches after the other keys of that label and id have been deleted. */
    boolean hasFingerprint(Entry entry, String fingerprint) {
        return fingerprint.equals(fingerprints.getOrDefault(entry, digits(entry)));
    }

    /** False for a label with a blank at either end, or with a character that a listing does not show as itself. */
    private static boolean canBeTyped(String label) {
        return Blanks.strip(label).equals(label) && label.codePoints().allMatch(EntryNames::isVisible);
    }

    private static boolean isVisible(int codePoint) {
        return switch (Character.getType(codePoint)) {
            case Character.CONTROL,
                    Character.FORMAT,
                    Character.PRIVATE_USE,
                    Character.LINE_SEPARATOR,
                    Character.PARAGRAPH_SEPARATOR -> false;
            case Character.SPACE_SEPARATOR -> codePoint == ' ';
            default -> true;
        };
    }

    private static String digits(Entry entry) {
        return Fingerprint.sha256(entry.object().fingerprint().value())
                .toString()
                .substring(0, FINGERPRINT_DIGITS);
    }

    /** The token, class and label, which are all that a URI without an id compares. */
    private static List<Object> rawName(Entry entry) {
        Bytes label = entry.ownLabel();
        return List.of(
                entry.tokenEntries().uri(),
                entry.object().type(),
                text(label).<Object>map(EntryNames::nfc).orElse(label));
    }

    private static Optional<String> text(Bytes label) {
        try {
            return Optional.of(UTF_8.newDecoder()
                            .decode(ByteBuffer.wrap(label.toArray()))
                            .toString())
                    .filter(text -> !text.isEmpty());
        } catch (CharacterCodingException e) {
            return Optional.empty();
        }
    }

    private static String nfc(String text) {
        return Normalizer.normalize(text, Normalizer.Form.NFC);
    }
}

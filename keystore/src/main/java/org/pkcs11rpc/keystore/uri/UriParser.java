package org.pkcs11rpc.keystore.uri;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.rpc.types.Bytes;

/** Parses RFC 7512 and its drafts. Any part of the text may be a PIN, so errors quote only standard names. */
final class UriParser {
    static final String SCHEME = "pkcs11:";

    private static final int MAX_BYTES = 64 * 1024;
    private static final String OPENING_QUOTES = "\"'`<“‘";
    private static final String CLOSING_QUOTES = "\"'`>”’";
    private static final Pattern PIN_ATTRIBUTE = Pattern.compile("(?i)pin-value\\h*+=");
    private static final Pattern NAME_AFTER_SEMICOLON = Pattern.compile(";\\s*+([A-Za-z0-9_-]++)\\h*+=");
    private static final Pattern QUERY_ATTRIBUTE_INSIDE =
            Pattern.compile("(?i)[;?&]\\s*+(x-[a-z0-9_-]++|pin-source|module-path)\\h*+=");
    private static final String ESCAPE_THE_PIN = "In a PIN, write & as %26, ; as %3B and ? as %3F";

    private final String text;
    private final Attributes attributes = new Attributes();
    private boolean afterPin;

    private UriParser(String text) {
        this.text = text;
    }

    static boolean hasScheme(String text) {
        int start = Blanks.skip(text, 0, text.length());
        if (start < text.length() && OPENING_QUOTES.indexOf(text.charAt(start)) >= 0) {
            start = Blanks.skip(text, start + 1, text.length());
        }
        return text.regionMatches(true, start, SCHEME, 0, SCHEME.length());
    }

    static Attributes parse(String text) throws Pkcs11UriException {
        if (text.length() > MAX_BYTES || text.getBytes(UTF_8).length > MAX_BYTES) {
            throw new Pkcs11UriException(0, "the URI is longer than the limit of 64 KiB");
        }
        int start = Blanks.skip(text, 0, text.length());
        int end = Blanks.skipBack(text, start, text.length());
        if (!hasScheme(text)) {
            throw new Pkcs11UriException(start, "expected pkcs11: at the start, as in pkcs11:token=web;object=tls");
        }
        int quote = OPENING_QUOTES.indexOf(text.charAt(start));
        if (quote >= 0) {
            if (text.charAt(--end) != CLOSING_QUOTES.charAt(quote)) {
                throw new Pkcs11UriException(end, "expected a closing quote, since the URI starts with a quote");
            }
            start = Blanks.skip(text, start + 1, end);
        }
        return new UriParser(text).pathAndQuery(start + SCHEME.length(), end);
    }

    private Attributes pathAndQuery(int start, int end) throws Pkcs11UriException {
        int pathEnd = Draft01.pathEnd(text, start, end);
        if (Draft01.isUsedBy(text.substring(start, pathEnd))) {
            component(start, pathEnd, ';', Escapes.DRAFT_01);
        } else {
            pathEnd = find('?', start, end, Escapes.PATH);
            component(start, pathEnd, ';', Escapes.PATH);
        }
        if (pathEnd < end) {
            component(pathEnd + 1, end, '&', Escapes.QUERY);
        }
        return attributes;
    }

    private void component(int start, int end, char separator, Escapes escapes) throws Pkcs11UriException {
        int at = Blanks.skip(text, start, end);
        while (at < end) {
            int next = find(separator, at, end, escapes);
            if (next == at) {
                throw new Pkcs11UriException(at, "expected name=value before this separator. Remove the extra one");
            }
            try {
                attribute(at, next, escapes);
            } catch (IllegalArgumentException brokenRule) {
                throw new Pkcs11UriException(at, brokenRule.getMessage() + (afterPin ? ". " + ESCAPE_THE_PIN : ""));
            }
            at = Blanks.skip(text, next + 1, end);
        }
    }

    private void attribute(int start, int end, Escapes escapes) throws Pkcs11UriException {
        int equals = find('=', start, end, escapes);
        if (equals == end) {
            throw new IllegalArgumentException("expected name=value");
        }
        String name = AttributeNames.checked(text.substring(start, Blanks.skipBack(text, start, equals)));
        if (afterPin && !AttributeNames.isRecognized(name)) {
            throw new IllegalArgumentException(
                    "this may be the rest of the PIN. If it is a vendor attribute, put it before pin-value");
        }
        int valueStart = Blanks.skip(text, equals + 1, end);
        int valueEnd = Blanks.skipBack(text, valueStart, end);
        rejectEmbeddedAttribute(name, valueStart, valueEnd);
        add(name, escapes.decode(text, valueStart, valueEnd), escapes);
        afterPin |= name.equals(AttributeNames.PIN_VALUE);
    }

    /**
     * Rejects a value that contains another attribute, which is what a wrong separator produces. Otherwise a setting
     * would be lost, or the PIN would be printed as part of another value, or be sent with extra text after it.
     */
    private void rejectEmbeddedAttribute(String name, int start, int end) throws Pkcs11UriException {
        Matcher pin = PIN_ATTRIBUTE.matcher(text).region(start, end);
        if (pin.find()) {
            throw new Pkcs11UriException(
                    pin.start(), "pin-value is inside another value. Start the query with ? and separate it with &");
        }
        Matcher next = NAME_AFTER_SEMICOLON.matcher(text).region(start, end);
        if (name.equals(AttributeNames.PIN_VALUE)
                && next.find()
                && AttributeNames.isRecognized(AttributeNames.canonical(next.group(1)))) {
            throw new Pkcs11UriException(next.start(), "only & separates in the query. " + ESCAPE_THE_PIN);
        }
        // A command's arguments may hold a URI of their own.
        Matcher setting = QUERY_ATTRIBUTE_INSIDE.matcher(text).region(start, end);
        if (!text.startsWith("|", start) && !text.regionMatches(true, start, "%7C", 0, 3) && setting.find()) {
            throw new Pkcs11UriException(
                    setting.start(),
                    "a setting is inside another value. Start the query with ? and separate it with &");
        }
    }

    private void add(String name, Bytes value, Escapes escapes) {
        if (escapes == Escapes.QUERY || AttributeNames.isPinAttribute(name)) {
            attributes.addQuery(
                    name,
                    Utf8.strict(value).orElseThrow(() -> new IllegalArgumentException("expected a value in UTF-8")));
        } else if (attributes.path.containsKey(name)) {
            String what = PathAttribute.named(name).isPresent() ? name : "this attribute";
            throw new IllegalArgumentException(what + " is given twice. Keep one");
        } else if (escapes == Escapes.DRAFT_01 && name.equals(PathAttribute.ID.key)) {
            attributes.putPath(
                    name,
                    Draft01.hexId(Utf8.lenient(value))
                            .orElseThrow(() -> new IllegalArgumentException(
                                    "expected an id such as 69:95:3e, since the URI is in the form of draft 01")));
        } else {
            attributes.putPath(name, value);
        }
    }

    /** The index of the first such character that is not escaped, or {@code end}. */
    private int find(char wanted, int start, int end, Escapes escapes) {
        int at = start;
        while (at < end && text.charAt(at) != wanted) {
            at += escapes == Escapes.DRAFT_01 && text.charAt(at) == '\\' ? 2 : 1;
        }
        return Math.min(at, end);
    }
}

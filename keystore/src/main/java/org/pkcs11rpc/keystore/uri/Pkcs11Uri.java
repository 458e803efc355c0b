package org.pkcs11rpc.keystore.uri;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.TokenInfo;

/**
 * An immutable PKCS#11 URI. Its path selects libraries, slots, tokens and objects; its query says how to reach them.
 *
 * <p>Methods take names in any letter case, and take and give values without escapes. The {@code with} methods throw
 * {@link IllegalArgumentException} for a name or value that RFC 7512 forbids. Each {@code matches} method looks at its
 * own attributes only, and all are false if the path has an unknown attribute.
 */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class Pkcs11Uri {
    private static final Pkcs11Uri EMPTY = new Pkcs11Uri(new Attributes());

    private final Attributes attributes;
    private final UriMatcher matcher;

    private Pkcs11Uri(Attributes attributes) {
        this.attributes = attributes;
        this.matcher = new UriMatcher(attributes);
    }

    /** Reads up to 64 KiB in the form of RFC 7512 or of its drafts 13 and 01. Opens no file and runs no command. */
    public static Pkcs11Uri parse(String text) throws Pkcs11UriException {
        return new Pkcs11Uri(UriParser.parse(text));
    }

    /** Whether the text starts with {@code pkcs11:} in any letter case, ignoring leading white space and a quote. */
    public static boolean hasScheme(String text) {
        return UriParser.hasScheme(text);
    }

    /** {@code pkcs11:}, which matches everything. */
    public static Pkcs11Uri empty() {
        return EMPTY;
    }

    /** The URI of a token: its model, manufacturer, serial number and label. */
    public static Pkcs11Uri of(TokenInfo token) {
        return EMPTY.withPathAttribute(PathAttribute.MODEL.key, UriMatcher.unpadded(token.model()))
                .withPathAttribute(PathAttribute.MANUFACTURER.key, UriMatcher.unpadded(token.manufacturer()))
                .withPathAttribute(PathAttribute.SERIAL.key, UriMatcher.unpadded(token.serial()))
                .withPathAttribute(PathAttribute.TOKEN.key, UriMatcher.unpadded(token.label()));
    }

    public Pkcs11Uri withObject(Bytes label) {
        return edit(copy -> copy.putPath(PathAttribute.OBJECT.key, label));
    }

    public Pkcs11Uri withId(Bytes id) {
        return edit(copy -> copy.putPath(PathAttribute.ID.key, id));
    }

    public Pkcs11Uri withType(ObjectClass type) {
        return withPathAttribute(PathAttribute.TYPE.key, PathAttribute.typeName(type));
    }

    /** Sets a path attribute, in place of any earlier value. */
    public Pkcs11Uri withPathAttribute(String name, String value) {
        return edit(copy -> copy.putPath(AttributeNames.checked(name), Bytes.utf8(value)));
    }

    public Pkcs11Uri withoutPathAttribute(String name) {
        return edit(copy -> copy.path.remove(AttributeNames.canonical(name)));
    }

    /** Appends a query attribute. Only vendor attributes may repeat. */
    public Pkcs11Uri withQueryAttribute(String name, String value) {
        return edit(copy -> copy.addQuery(AttributeNames.checked(name), value));
    }

    public Pkcs11Uri withoutQuery() {
        return edit(copy -> copy.query.clear());
    }

    public Pkcs11Uri withoutPinValue() {
        return edit(copy -> copy.query.remove(AttributeNames.PIN_VALUE));
    }

    /** The object's label. */
    public Optional<Bytes> object() {
        return attributes.get(PathAttribute.OBJECT);
    }

    public Optional<Bytes> id() {
        return attributes.get(PathAttribute.ID);
    }

    public Optional<ObjectClass> type() {
        return pathAttribute(PathAttribute.TYPE.key).map(PathAttribute::typeNamed);
    }

    /** A path attribute as text, with U+FFFD for bytes that are not UTF-8. */
    public Optional<String> pathAttribute(String name) {
        return Optional.ofNullable(attributes.path.get(AttributeNames.canonical(name)))
                .map(Utf8::lenient);
    }

    /** The values of a query attribute, in order. Empty for {@code pin-value}: see {@link #pinValue}. */
    public List<String> queryValues(String name) {
        String key = AttributeNames.canonical(name);
        return key.equals(AttributeNames.PIN_VALUE)
                ? List.of()
                : List.copyOf(attributes.query.getOrDefault(key, List.of()));
    }

    /** The names in the query, {@code pin-value} included, in lower case and in order. */
    public Set<String> queryNames() {
        return Collections.unmodifiableSet(attributes.query.keySet());
    }

    /** A fresh copy of the PIN, for the caller to wipe. An empty {@code pin-value} gives none. */
    public Optional<char[]> pinValue() {
        return attributes
                .first(AttributeNames.PIN_VALUE)
                .filter(pin -> !pin.isEmpty())
                .map(String::toCharArray);
    }

    /** A path, a {@code file:} URI or {@code |command}. Draft 01's {@code passphrasedialog=exec:P} gives {@code |P}. */
    public Optional<String> pinSource() {
        return attributes.first(AttributeNames.PIN_SOURCE);
    }

    public boolean matches(LibraryInfo library) {
        return matcher.matches(library);
    }

    public boolean matches(SlotId id, SlotInfo slot) {
        return matcher.matches(id, slot);
    }

    public boolean matches(TokenInfo token) {
        return matcher.matches(token);
    }

    public boolean matches(ObjectClass type, Bytes label, Bytes id) {
        return matcher.matches(type, label, id);
    }

    /** Whether the path has {@code object}, {@code id} or {@code type}. */
    public boolean narrowsObjects() {
        return object().isPresent() || id().isPresent() || type().isPresent();
    }

    /** Describes likely mistakes in this path, as sentences to add to a "nothing matches" error. */
    public List<String> mismatchHints() {
        return matcher.hints();
    }

    /** Compares attributes, not spelling. Order counts only among the values of one repeated attribute. */
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Pkcs11Uri that
                && attributes.comparablePath().equals(that.attributes.comparablePath())
                && attributes.comparableQuery().equals(that.attributes.comparableQuery())
                && MessageDigest.isEqual(pinBytes(), that.pinBytes());
    }

    /** Does not depend on the PIN, since hash codes end up in logs. */
    @Override
    public int hashCode() {
        return Objects.hash(attributes.comparablePath(), attributes.comparableQuery());
    }

    /** The URI in the form of RFC 7512, without any {@code pin-value}. */
    @Override
    public String toString() {
        return UriPrinter.print(attributes, /* withPin= */ false);
    }

    /** As {@link #toString}, but with the {@code pin-value}. Keep it out of messages and logs. */
    public String toStringWithPin() {
        return UriPrinter.print(attributes, /* withPin= */ true);
    }

    private byte[] pinBytes() {
        return attributes.first(AttributeNames.PIN_VALUE).orElse("").getBytes(UTF_8);
    }

    private Pkcs11Uri edit(Consumer<Attributes> change) {
        Attributes copy = attributes.copy();
        change.accept(copy);
        return new Pkcs11Uri(copy);
    }
}

package org.pkcs11rpc.keystore.entry;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.security.KeyStoreException;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Credentials;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;

/**
 * Where an alias puts an entry, and what a write there may remove.
 *
 * @param id the id that a URI demands, if one does
 * @param filters the alias and the store, as URIs, by which the entry must be found afterwards
 * @param existing the entry that is there now
 * @param onlyType the one class of object that may be removed, if a URI says so
 */
public record WriteTarget(
        TokenEntries tokenEntries,
        Bytes label,
        Optional<Bytes> id,
        List<Pkcs11Uri> filters,
        Optional<Entry> existing,
        Optional<ObjectClass> onlyType) {
    /** An alias as a URI. A write must say which entry it means, so one with neither a label nor an id is refused. */
    public static Pkcs11Uri uriOf(String alias) throws IOException {
        Pkcs11Uri uri = AliasIndex.asUri(alias);
        if (uri.object().isEmpty() && uri.id().isEmpty()) {
            throw new IOException(
                    "The alias " + uri + " names no entry: a write needs a label or an id. Add object= or id=.");
        }
        return uri;
    }

    /** An entry that exists keeps its label. A new one gets the alias, or the {@code object} of a URI. */
    public static WriteTarget of(AliasIndex index, String alias) throws IOException {
        Pkcs11Uri uri = uriOf(alias);
        Pkcs11Uri store = index.perToken().get(0).token().settings().uri();
        Optional<Entry> existing = index.find(alias);
        if (existing.isPresent()) {
            return occupied(index, existing.get(), uri, store);
        }
        if (!UTF_8.newEncoder().canEncode(alias)) {
            throw new IOException(
                    "The alias has half a surrogate pair, which no label can hold. Give well-formed text.");
        }
        Optional<Bytes> id = uri.id().or(store::id);
        Bytes label = uri.object()
                .filter(bytes -> !bytes.isEmpty())
                .orElseThrow(() -> new IOException(
                        "A new entry needs a label. Give one as the alias, or as the object attribute of a URI."));
        if (!store.withoutPathAttribute("type").matches(ObjectClass.DATA, label, id.orElse(Bytes.EMPTY))) {
            throw new IOException("This key store shows only " + store.withoutQuery() + ", so it cannot hold " + uri
                    + ". Load it with a URI that has no object or id.");
        }
        List<TokenEntries> perToken = index.perToken().stream()
                .filter(tokenEntries -> tokenEntries.token().description().matches(uri))
                .toList();
        if (perToken.isEmpty()) {
            throw new IOException(
                    "No token of this key store matches " + uri + ". " + String.join(" ", uri.mismatchHints()));
        }
        if (perToken.size() > 1) {
            throw Credentials.severalTokens(
                    perToken.stream().map(TokenEntries::token).toList());
        }

        return new WriteTarget(perToken.get(0), label, id, List.of(uri, store), Optional.empty(), Optional.empty());
    }

    private static WriteTarget occupied(AliasIndex index, Entry entry, Pkcs11Uri uri, Pkcs11Uri store)
            throws IOException {
        Pkcs11Uri own = index.uriOf(entry);
        Pkcs11Uri name = uri.withoutPathAttribute(Settings.FINGERPRINT);
        if (!entry.isNamedBy(name)) {
            throw new IOException(uri
                    + " selects a certificate that shares neither label nor id with its key. To change that key's entry, name it: "
                    + own);
        }
        // The key's own type excludes nothing where it is part of the entry's name, or merely narrows the store.
        ObjectClass type = entry.object().type();
        boolean isOwnUri = index.isListedByUri(entry) || name.equals(own);
        Optional<ObjectClass> onlyType = uri.type().filter(asked -> asked != type || !isOwnUri);
        return new WriteTarget(
                entry.tokenEntries(),
                entry.label(),
                uri.id().or(store::id),
                List.of(uri, store),
                Optional.of(entry),
                store.type().filter(asked -> asked != type).or(() -> onlyType));
    }

    /** Refuses an entry that has none of these objects, where a URI asks for a type. */
    void requireShows(ObjectClass... types) throws KeyStoreException {
        for (Pkcs11Uri filter : filters) {
            if (filter.type().filter(type -> !List.of(types).contains(type)).isPresent()) {
                throw new KeyStoreException(
                        "The type in " + filter.withoutQuery() + " does not fit this entry. Leave the type out.");
            }
        }
    }

    /** Refuses to remove a class of object that a URI excludes. */
    void requireMayRemove(List<TokenObject> objects) throws KeyStoreException {
        for (TokenObject object : objects) {
            if (onlyType.filter(type -> type != object.type()).isPresent()) {
                throw new KeyStoreException(
                        "That would remove " + Keys.uriOf(token(), object)
                                + ", which the type in the alias or in the store's URI excludes. To change the whole entry, leave the type out.");
            }
        }
    }

    Token token() {
        return tokenEntries.token();
    }
}

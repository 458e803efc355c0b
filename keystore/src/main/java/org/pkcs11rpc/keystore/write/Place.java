package org.pkcs11rpc.keystore.write;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.security.KeyStoreException;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.entry.Catalog;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.Shelf;
import org.pkcs11rpc.keystore.token.Credentials;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;

/**
 * Where an alias puts an entry.
 *
 * @param id the id that a URI demands, if one does
 * @param filters the alias and the store, as URIs, by which the entry must be found afterwards
 * @param occupant the entry that is there now
 */
public record Place(Shelf shelf, Bytes label, Optional<Bytes> id, List<Pkcs11Uri> filters, Optional<Entry> occupant) {
    /** An entry that exists keeps its label. A new one gets the alias, or the {@code object} of a URI. */
    public static Place of(Catalog catalog, String alias) throws IOException {
        Optional<Entry> occupant = catalog.find(alias);
        Pkcs11Uri store = catalog.shelves().get(0).token().settings().uri();
        Pkcs11Uri uri = Pkcs11Uri.hasScheme(alias)
                ? Pkcs11Uri.parse(alias).withoutQuery()
                : Pkcs11Uri.empty().withObject(Bytes.utf8(alias));
        Optional<Bytes> id = uri.id().or(store::id);
        if (occupant.isPresent()) {
            return new Place(occupant.get().shelf(), occupant.get().label(), id, List.of(uri, store), occupant);
        }
        if (!UTF_8.newEncoder().canEncode(alias)) {
            throw new IOException(
                    "The alias has half a surrogate pair, which no label can hold. Give well-formed text.");
        }
        Bytes label = uri.object()
                .filter(bytes -> !bytes.isEmpty())
                .orElseThrow(() -> new IOException(
                        "A new entry needs a label. Give one as the alias, or as the object attribute of a URI."));
        if (!store.withoutPathAttribute("type").matches(ObjectClass.DATA, label, id.orElse(Bytes.EMPTY))) {
            throw new IOException("This key store shows only " + store.withoutQuery() + ", so it cannot hold " + uri
                    + ". Load it with a URI that has no object or id.");
        }
        List<Shelf> shelves = catalog.shelves().stream()
                .filter(shelf -> shelf.token().listing().matches(uri))
                .toList();
        if (shelves.isEmpty()) {
            throw new IOException(
                    "No token of this key store matches " + uri + ". " + String.join(" ", uri.mismatchHints()));
        }
        if (shelves.size() > 1) {
            throw Credentials.severalTokens(shelves.stream().map(Shelf::token).toList());
        }
        return new Place(shelves.get(0), label, id, List.of(uri, store), Optional.empty());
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

    Token token() {
        return shelf.token();
    }
}

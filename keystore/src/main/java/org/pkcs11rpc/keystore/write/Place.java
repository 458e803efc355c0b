package org.pkcs11rpc.keystore.write;

import java.io.IOException;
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
 * @param occupant the entry that is there now
 */
public record Place(Shelf shelf, Bytes label, Optional<Bytes> id, Optional<Entry> occupant) {
    /** An entry that exists keeps its label. A new one gets the alias, or the {@code object} of a URI. */
    public static Place of(Catalog catalog, String alias) throws IOException {
        Optional<Entry> occupant = catalog.find(alias);
        Pkcs11Uri store = catalog.shelves().get(0).token().settings().uri();
        Pkcs11Uri uri = Pkcs11Uri.hasScheme(alias)
                ? Pkcs11Uri.parse(alias).withoutQuery()
                : Pkcs11Uri.empty().withObject(Bytes.utf8(alias));
        Optional<Bytes> id = uri.id().or(store::id);
        if (occupant.isPresent()) {
            return new Place(occupant.get().shelf(), occupant.get().label(), id, occupant);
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
        return new Place(shelves.get(0), label, id, Optional.empty());
    }

    Token token() {
        return shelf.token();
    }
}

package org.pkcs11rpc.keystore.entry;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.RotationNames;
import org.pkcs11rpc.keystore.objects.Search;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/**
 * Lists only what a store needs whose URI names a key: the objects with that label or id, those that share a label or
 * an id with them, and the issuers of their certificates. Where the rest of the token could change the store's
 * entries, it lists more.
 */
public final class Narrowing {
    /** Beyond this, reading the whole token is cheaper. */
    private static final int MAX_SEARCHES = 12;

    private Narrowing() {}

    /** A token compares labels byte for byte, so one that has several Unicode forms cannot be searched for. */
    public static List<Search> firstSearches(Pkcs11Uri uri) {
        Bytes id = uri.id().orElse(Bytes.EMPTY);
        Bytes label = uri.object().orElse(Bytes.EMPTY);
        if (!id.isEmpty()) {
            return List.of(Search.byName(AttributeType.ID, id));
        }
        return !label.isEmpty() && US_ASCII.newEncoder().canEncode(new String(label.toArray(), ISO_8859_1))
                ? List.of(Search.byName(AttributeType.LABEL, label))
                : Search.ALL;
    }

    /** Adds to an inventory that this job has just listed, until it has all that the store's entries need. */
    public static Inventory complete(JobContext context, Inventory listed, List<X509Certificate> configured)
            throws IOException {
        Inventory inventory = listed;
        while (!inventory.isWhole()) {
            Set<Search> more = namesakes(inventory);
            if (more.isEmpty()) {
                inventory = inventory.probe(context);
                TokenEntries entries = new TokenEntries(inventory, configured, new DistrustList(List.of(inventory)));
                if (!selectsOnlyKeyEntries(entries)) {
                    return inventory.update(context, false);
                }
                more = chainParts(entries);
            }
            if (more.isEmpty()) {
                return inventory.repeating(worthRepeating(inventory));
            }
            inventory = inventory.searches().size() + more.size() > MAX_SEARCHES
                    ? inventory.update(context, false)
                    : inventory.plus(context, List.copyOf(more));
        }
        return inventory;
    }

    /** Pairing and ownership look at the objects that share a name with a selected one, and at their namesakes. */
    private static Set<Search> namesakes(Inventory inventory) {
        List<TokenObject> selected = selected(inventory);
        Set<Search> searches = new LinkedHashSet<>();
        for (TokenObject object : inventory.objects()) {
            if (selected.stream().anyMatch(object::sharesNameWith)) {
                if (!object.id().isEmpty()) {
                    searches.add(Search.byName(AttributeType.ID, object.id()));
                }
                if (!object.label().isEmpty()) {
                    searches.add(Search.byName(AttributeType.LABEL, object.label()));
                }
            }
        }
        inventory.searches().forEach(searches::remove);
        return searches;
    }

    /** A certificate that no key here owns may belong to any other key, or be distrusted by any other object. */
    private static boolean selectsOnlyKeyEntries(TokenEntries entries) {
        List<TokenObject> selected = selected(entries.inventory());
        return !selected.isEmpty()
                && entries.inventory().unreadable().isEmpty()
                && !showsHalfASwap(entries.inventory())
                && selected.stream()
                        .allMatch(object ->
                                object.isKey() || !entries.ownersOf(object).isEmpty());
    }

    /** On openCryptoki, a search misses the new key until its label has been read again. */
    private static boolean showsHalfASwap(Inventory inventory) {
        Optional<Bytes> previous = inventory.token().settings().uri().object().map(RotationNames::previous);
        return inventory.objects().stream().anyMatch(object -> previous.equals(Optional.of(object.label())));
    }

    /** {@code CKA_SUBJECT} is only a hint. If it does not lead to an issuer, all certificates are read. */
    private static Set<Search> chainParts(TokenEntries entries) {
        List<Search> done = entries.inventory().searches();
        Set<Search> searches = new LinkedHashSet<>();
        for (Entry entry : entries.all()) {
            if (entry.object().type() != ObjectClass.PRIVATE_KEY
                    || !entry.isReachedBy(entries.token().settings().uri())) {
                continue;
            } else if (entry.chain().isEmpty()) {
                searches.addAll(List.of(Search.CERTIFICATES, Search.PUBLIC_KEYS));
                continue;
            }
            for (Cert link : done.contains(Search.CERTIFICATES) ? List.<Cert>of() : entry.chain()) {
                Bytes issuer = Bytes.of(link.value().getIssuerX500Principal().getEncoded());
                Search bySubject =
                        Search.of(ObjectClass.CERTIFICATE, Template.EMPTY.with(AttributeType.SUBJECT, issuer));
                boolean isLast = link.equals(entry.chain().get(entry.chain().size() - 1));
                if (!isLast) {
                    searches.add(bySubject); // An issuer that was found by its name may have been renewed.
                } else if (!link.issued(link)) {
                    searches.add(done.contains(bySubject) ? Search.CERTIFICATES : bySubject);
                }
            }
        }
        done.forEach(searches::remove);
        return searches;
    }

    /**
     * A search by id is not repeated if the search by label finds all its objects. A later certificate with only the id
     * would lose to the one with the label, and any other change makes {@link #complete} search by id again.
     */
    private static List<Search> worthRepeating(Inventory inventory) {
        List<Search> searches = new ArrayList<>(inventory.searches());
        if (searches.contains(Search.CERTIFICATES)) {
            searches.removeIf(
                    search -> search.filter().get(AttributeType.SUBJECT).isPresent());
        }
        if (inventory.token().settings().uri().id().isEmpty()) {
            List<TokenObject> selected = selected(inventory);
            for (TokenObject object : selected) {
                if (inventory.objects().stream().filter(object::sharesIdWith).allMatch(selected::contains)) {
                    searches.remove(Search.byName(AttributeType.ID, object.id()));
                }
            }
        }
        return searches;
    }

    private static List<TokenObject> selected(Inventory inventory) {
        Pkcs11Uri uri = inventory.token().settings().uri();
        return inventory.objects().stream()
                .filter(object -> object.matches(uri))
                .toList();
    }
}

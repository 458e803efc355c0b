package org.pkcs11rpc.keystore.store;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.entry.Catalog;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.input.Pem;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.write.Place;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.ObjectHandle;

/** The catalog of one loaded store, kept up with the token at the cost of few round trips. */
final class Contents {
    /** How long an alias that is found is answered without asking the token. */
    private static final Duration FRESH = Duration.ofSeconds(10);

    private static final Logger LOG = System.getLogger("org.pkcs11rpc.store");

    /** Changes one entry, and gives its token as last read. */
    interface Write {
        Inventory to(Place place) throws IOException, GeneralSecurityException;
    }

    private record Snapshot(Catalog catalog, long revision, long began, Deadline freshUntil) {}

    private final List<Token> tokens;
    private final Settings settings;
    private final List<X509Certificate> configured = new ArrayList<>();
    private final ReentrantLock lock = new ReentrantLock();
    private List<Inventory> inventories;
    private volatile Snapshot snapshot;

    Contents(List<Token> tokens) throws IOException {
        this.tokens = tokens;
        this.settings = tokens.get(0).settings();
        Map<Path, List<X509Certificate>> chains = new LinkedHashMap<>();
        for (Path file : settings.chains()) {
            chains.put(file, Pem.certificates(file));
        }
        chains.values().forEach(configured::addAll);
        this.inventories = tokens.stream().map(Inventory::empty).toList();
        this.snapshot = readBetweenChanges(null, object -> false);
        for (var chain : chains.entrySet()) {
            checkChain(chain.getKey(), chain.getValue());
        }
    }

    List<Token> tokens() {
        return tokens;
    }

    /** The token as it is now. Callers that arrive together share one look. */
    Catalog current() throws IOException {
        long arrival = System.nanoTime();
        Deadline.after(settings.timeouts().operation()).lock(lock, "another thread's listing of the token");
        try {
            if (snapshot.began - arrival <= 0) {
                look(object -> false);
            }
            return snapshot.catalog;
        } finally {
            lock.unlock();
        }
    }

    /** As {@link #current}, but as last seen if the token cannot be asked, so that an outage does not empty the store. */
    Catalog currentOrLast() {
        try {
            return current();
        } catch (IOException e) {
            LOG.log(Level.WARNING, () -> "The key store is shown as it was last seen. " + e.getMessage());
            Snapshot last = snapshot;
            snapshot = new Snapshot(last.catalog, revision(), last.began, Deadline.after(FRESH));
            return last.catalog;
        }
    }

    /** As last seen, unless that is old or known to be outdated. */
    Catalog recent() {
        Snapshot last = snapshot;
        return last.revision == revision() && !last.freshUntil.hasPassed() ? last.catalog : currentOrLast();
    }

    /**
     * Changes of one provider take turns, so that each is planned on what the one before has left. The entry that is to change
     * is read again, since a search does not show that it was renamed.
     */
    Catalog change(String alias, Write write) throws IOException, GeneralSecurityException {
        Deadline.after(settings.timeouts().generate()).lock(lock, "another change to this key store");
        try {
            Token token = tokens.size() == 1
                    ? tokens.get(0)
                    : Place.of(current(), alias).shelf().token();
            Lock writing = token.lockForWriting();
            try {
                Optional<Entry> occupant = look(object -> false).find(alias);
                if (occupant.isPresent()) {
                    look(occupant.get().object()::equals);
                }
                return after(write.to(Place.of(snapshot.catalog, alias)));
            } finally {
                writing.unlock();
            }
        } finally {
            lock.unlock();
        }
    }

    /** Takes what a change has read, so that it need not be read again. */
    private Catalog after(Inventory changed) {
        inventories = inventories.stream()
                .map(each -> each.token().equals(changed.token()) ? changed : each)
                .toList();
        Catalog catalog = new Catalog(inventories, configured, settings.uri());
        snapshot = new Snapshot(catalog, revision(), System.nanoTime(), Deadline.after(FRESH));
        return catalog;
    }

    private Catalog look(Predicate<TokenObject> doubted) throws IOException {
        snapshot = readBetweenChanges(snapshot.catalog, doubted);
        return snapshot.catalog;
    }

    /** Half-way through a replacement, an alias fits two entries. A store of several tokens does not wait, lest two wait for each other. */
    private Snapshot readBetweenChanges(@Nullable Catalog earlier, Predicate<TokenObject> doubted) throws IOException {
        if (tokens.size() > 1) {
            return read(earlier, doubted);
        }
        Lock writing = tokens.get(0).lockForWriting();
        try {
            return read(earlier, doubted);
        } finally {
            writing.unlock();
        }
    }

    private Snapshot read(@Nullable Catalog earlier, Predicate<TokenObject> doubted) throws IOException {
        long began = System.nanoTime();
        long revision = revision();
        List<Inventory> updated = new ArrayList<>();
        for (Inventory each : inventories) {
            // Where certificates change in place, another store of this provider may have changed them.
            boolean amended =
                    earlier != null && snapshot.revision != revision && Quirks.keepsCertificatesOnce(each.token());
            Set<ObjectHandle> changed = each.objects().stream()
                    .filter(doubted.or(object -> amended && object.certificate().isPresent()))
                    .map(TokenObject::handle)
                    .collect(Collectors.toSet());
            updated.add(each.token().runAtHome(session -> each.update(session, changed)));
        }
        Catalog catalog = earlier != null && updated.equals(inventories)
                ? earlier
                : new Catalog(updated, configured, settings.uri());
        inventories = updated;
        return new Snapshot(catalog, revision, began, Deadline.after(FRESH));
    }

    private long revision() {
        return tokens.stream().mapToLong(Token::revision).sum();
    }

    /** Private keys show only after a login, so without one nothing can be said. */
    private void checkChain(Path file, List<X509Certificate> chain) throws IOException {
        if (inventories.stream().anyMatch(each -> each.token().listing().takesPin() && !each.isLoggedIn())) {
            return;
        }
        X509Certificate first = chain.stream()
                .filter(cert -> chain.stream()
                        .noneMatch(other -> !other.equals(cert)
                                && other.getIssuerX500Principal().equals(cert.getSubjectX500Principal())))
                .findFirst()
                .orElse(chain.get(0));
        boolean used = snapshot.catalog.entries().values().stream()
                .filter(entry -> entry.key().isPresent())
                .anyMatch(entry ->
                        entry.chain().stream().anyMatch(cert -> cert.value().equals(first)));
        if (!used) {
            throw new IOException("The x-chain file " + file + " is for another key: its certificate for "
                    + first.getSubjectX500Principal() + " fits no private key of "
                    + settings.uri().withoutQuery() + ". Give the chain that was issued for the token's key.");
        }
    }
}

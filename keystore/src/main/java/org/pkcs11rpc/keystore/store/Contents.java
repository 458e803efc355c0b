package org.pkcs11rpc.keystore.store;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.entry.Catalog;
import org.pkcs11rpc.keystore.input.Pem;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.transport.Deadline;

/** The catalog of one loaded store, kept up with the token at the cost of few round trips. */
final class Contents {
    /** How long an alias that is found is answered without asking the token. */
    private static final Duration FRESH = Duration.ofSeconds(10);

    private static final Logger LOG = System.getLogger("org.pkcs11rpc.store");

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
        this.snapshot = read(null);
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
                snapshot = read(snapshot.catalog);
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

    /** Takes what a change has read, so that it need not be read again. */
    Catalog after(Inventory changed) {
        lock.lock();
        try {
            inventories = inventories.stream()
                    .map(each -> each.token().equals(changed.token()) ? changed : each)
                    .toList();
            long began = System.nanoTime();
            snapshot = new Snapshot(
                    new Catalog(inventories, configured, settings.uri()), revision(), began, Deadline.after(FRESH));
            return snapshot.catalog;
        } finally {
            lock.unlock();
        }
    }

    private Snapshot read(@Nullable Catalog earlier) throws IOException {
        long began = System.nanoTime();
        long revision = revision();
        List<Inventory> updated = new ArrayList<>();
        for (Inventory each : inventories) {
            updated.add(each.token().runAtHome(session -> each.update(session, Set.of())));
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

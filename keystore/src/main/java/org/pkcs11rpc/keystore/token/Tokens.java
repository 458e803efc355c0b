package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.Counters;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.keystore.config.Route;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.Contact;
import org.pkcs11rpc.keystore.connection.Dialer;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.connection.Meter;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.SlotId;

/** The tokens that one provider has opened. It finds those that a URI selects, and shares each among all who ask. */
public final class Tokens {
    /** {@code slot} is given only for a token that nothing else tells from its neighbour. */
    private record Identity(Route route, Pkcs11Uri token, Optional<SlotId> slot) {
        Identity(Route route, Listing token, List<Listing> all) {
            this(route, token.uri(), Optional.of(token.slot()).filter(slot -> token.hasTwinIn(all)));
        }
    }

    private static final Logger LOG = System.getLogger("org.pkcs11rpc.connection");

    private static final int ATTEMPTS = 3;

    private final Meter meter = new Meter();
    private final Map<Identity, Shared> open = new ConcurrentHashMap<>();
    private volatile boolean closed;

    /** The tokens that a URI selects: at least one. A fault or a lost connection is retried, but an unreachable server is not. */
    public List<Token> open(Settings settings) throws IOException {
        requireOpen();
        if (settings.route().addresses().isEmpty()) {
            throw new IOException("No server is named, and neither P11_KIT_SERVER_ADDRESS nor XDG_RUNTIME_DIR is set."
                    + " Give a URI such as pkcs11:token=web?x-remote=unix:path=/run/p11-kit/hsm");
        }
        List<Token> known = reopen(settings);
        if (!known.isEmpty()) {
            return known;
        }
        List<IOException> failures = new ArrayList<>();
        for (int address = 0; address < settings.route().addresses().size(); address++) {
            try {
                List<Token> found = discoverDespiteFaults(settings, address);
                failures.forEach(skipped -> LOG.log(Level.WARNING, "Skipped an address. " + skipped.getMessage()));
                return found;
            } catch (InterruptedIOException e) {
                throw e;
            } catch (IOException e) {
                meter.count(Counter.FAILED_CONNECTS);
                failures.add(e);
            }
        }
        throw Contact.allFailed(failures);
    }

    public Counters counters() {
        return meter.snapshot();
    }

    public void logOut() throws IOException {
        for (Shared token : open.values()) {
            token.login().logOut();
            token.revision().incrementAndGet();
        }
    }

    public void close() {
        closed = true;
        open.values().forEach(token -> token.login().close());
    }

    /** Looks through a connection that is open anyway. Empty unless all that the URI selects there has been opened before. */
    private List<Token> reopen(Settings settings) throws IOException {
        Optional<Connection> live = open.entrySet().stream()
                .filter(entry -> entry.getKey().route.equals(settings.route()))
                .flatMap(entry -> entry.getValue().login().pool().home().stream())
                .findFirst();
        if (live.isEmpty()) {
            return List.of();
        }
        List<Listing> listed;
        try {
            listed = Contact.list(
                    live.get().client(), Deadline.after(settings.timeouts().operation()));
        } catch (ConnectionException | Pkcs11Exception stale) {
            return List.of();
        }
        List<Token> tokens = new ArrayList<>();
        for (Listing listing : selected(settings, listed)) {
            Shared shared = known(settings, live.get().address(), listing, listed);
            if (shared == null) {
                return List.of();
            }
            tokens.add(new Token(shared, settings));
        }
        return tokens;
    }

    /** If every attempt fails, the first failure is the one to report. */
    private List<Token> discoverDespiteFaults(Settings settings, int address) throws IOException {
        IOException first = null;
        for (int attempt = 1; ; attempt++) {
            try {
                return discover(settings, address);
            } catch (InterruptedIOException e) {
                throw e;
            } catch (IOException e) {
                first = first == null ? e : first;
                if (attempt == ATTEMPTS || !Faults.isTransient(e)) {
                    throw first;
                }
            }
        }
    }

    private List<Token> discover(Settings settings, int address) throws IOException {
        Contact first = contact(settings, address);
        Contact unused = first;
        List<Listing> listed = first.tokens();
        try {
            List<Token> tokens = new ArrayList<>();
            for (Listing listing : selected(settings, listed)) {
                Shared shared = known(settings, address, listing, listed);
                if (shared == null) {
                    Contact contact =
                            unused != null ? unused : Contact.open(settings.route(), address, settings.timeouts());
                    unused = null;
                    shared = share(
                            new Identity(settings.route(), listing, listed),
                            Shared.of(settings, listing, address, meter),
                            contact);
                }
                tokens.add(new Token(shared, settings));
            }
            if (tokens.isEmpty()) {
                throw noMatch(settings, first);
            }
            return tokens;
        } finally {
            if (unused != null) {
                unused.close();
            }
        }
    }

    /** Looks a second time if a slot was unreadable or no token showed, as happens while other processes log in. */
    private static Contact contact(Settings settings, int address) throws IOException {
        Contact contact = Contact.open(settings.route(), address, settings.timeouts());
        if (contact.faults().isEmpty() && contact.tokens().stream().anyMatch(Listing::isInitialised)) {
            return contact;
        }
        contact.close();
        return Contact.open(settings.route(), address, settings.timeouts());
    }

    /** The token if it was opened before, perhaps as a copy at another address, with a serial number of its own. */
    private @Nullable Shared known(Settings settings, int address, Listing listing, List<Listing> listed) {
        Shared same = open.get(new Identity(settings.route(), listing, listed));
        if (same != null) {
            return same;
        }
        return open.entrySet().stream()
                .filter(entry -> entry.getKey().route.equals(settings.route()))
                .map(Map.Entry::getValue)
                .filter(each -> each.dialer().token().matches(settings.uri()))
                .filter(each -> each.dialer().locate(address, listed).equals(Optional.of(listing)))
                .findFirst()
                .orElse(null);
    }

    private Shared share(Identity identity, Shared fresh, Contact contact) throws IOException {
        fresh.login().pool().add(fresh.dialer().adopt(contact));
        Shared earlier = open.putIfAbsent(identity, fresh);
        if (earlier != null || closed) {
            fresh.login().close();
        }
        requireOpen();
        return earlier != null ? earlier : fresh;
    }

    private static List<Listing> selected(Settings settings, List<Listing> listed) {
        return listed.stream().filter(token -> token.matches(settings.uri())).toList();
    }

    private static IOException noMatch(Settings settings, Contact contact) {
        List<Listing> usable =
                contact.tokens().stream().filter(Listing::isInitialised).toList();
        String offer = usable.isEmpty()
                ? "It offers no initialised token: insert or initialise one, and check what the server was told to serve."
                : "It offers: " + Listing.describe(usable);
        return new IOException("No token matches " + settings.uri().withoutQuery() + " at "
                + settings.route().addresses().get(contact.address()) + ". "
                + settings.uri().mismatchHints().stream()
                        .map(hint -> hint + " ")
                        .collect(Collectors.joining())
                + offer + contact.describeFaults());
    }

    private void requireOpen() throws IOException {
        if (closed) {
            throw Dialer.closed();
        }
    }
}

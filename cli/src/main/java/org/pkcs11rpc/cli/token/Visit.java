package org.pkcs11rpc.cli.token;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.Contact;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/** One connection to a target's server, for what the JCA cannot do. Nothing on it is ever repeated. */
public final class Visit implements AutoCloseable {
    private final Target target;
    private final Contact contact;

    private Visit(Target target, Contact contact) {
        this.target = target;
        this.contact = contact;
    }

    /** At the first address that answers. */
    public static Visit open(Target target) throws IOException {
        List<IOException> failures = new ArrayList<>();
        int addresses = addresses(target).size();
        for (int address = 0; address < addresses; address++) {
            try {
                return open(target, address);
            } catch (IOException e) {
                failures.add(e);
            }
        }
        throw Contact.allFailed(failures);
    }

    public static Visit open(Target target, int address) throws IOException {
        Settings settings = target.settings();
        return new Visit(target, Contact.open(settings.route(), address, settings.timeouts()));
    }

    /** At least one. */
    public static List<Transport> addresses(Target target) throws Failure {
        List<Transport> addresses = target.settings().route().addresses();
        if (addresses.isEmpty()) {
            throw new Failure(
                    Exit.BAD_INPUT,
                    "No server is named, and neither P11_KIT_SERVER_ADDRESS nor XDG_RUNTIME_DIR is set."
                            + " Give a URI such as 'pkcs11:token=web?x-remote=unix:path=/run/p11-kit/hsm'");
        }
        return addresses;
    }

    public Target target() {
        return target;
    }

    public Transport address() {
        return target.settings().route().addresses().get(contact.address());
    }

    public Pkcs11Client client() {
        return contact.client();
    }

    /** Within the time that the URI allows an operation. */
    public <T> T call(Request<T> request) throws IOException {
        return client().call(
                        request, Deadline.after(target.settings().timeouts().operation()));
    }

    /** The initialised tokens that the target selects. */
    public List<Listing> matches() {
        return contact.tokens().stream()
                .filter(token -> token.matches(target.settings().uri()))
                .toList();
    }

    /** The tokens that wait to be initialised. */
    public List<Listing> blanks() {
        return contact.tokens().stream().filter(token -> !token.isInitialised()).toList();
    }

    /** The one token that the target selects. */
    public Listing token() throws Failure {
        List<Listing> matches = matches();
        if (matches.isEmpty()) {
            throw noMatch();
        }
        if (matches.size() > 1) {
            throw new Failure(
                    Exit.NOT_FOUND,
                    target.uri().withoutQuery() + " matches several tokens, and a PIN goes to exactly one. Use one of: "
                            + Listing.describe(matches));
        }
        return matches.get(0);
    }

    public Pkcs11Uri uriOf(Listing token) {
        return target.uriOf(token, contact.tokens());
    }

    public Failure noMatch() {
        List<Listing> usable =
                contact.tokens().stream().filter(Listing::isInitialised).toList();
        List<String> sentences = new ArrayList<>();
        sentences.add("No token matches " + target.uri().withoutQuery() + " at " + address() + ".");
        sentences.addAll(target.settings().uri().mismatchHints());
        if (!usable.isEmpty()) {
            sentences.add("It offers: " + Listing.describe(usable));
        } else if (!blanks().isEmpty()) {
            sentences.add("It offers only a blank token. Set that up with pkcs11rpc init-token.");
        } else {
            sentences.add("It offers none. Insert one, and check what the server was told to serve.");
        }
        return new Failure(Exit.NOT_FOUND, String.join(" ", sentences) + contact.describeFaults());
    }

    @Override
    public void close() {
        contact.close();
    }
}

package org.pkcs11rpc.cli.token;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.InitializedModule;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/** One connection to a target's server, for PKCS#11 calls that the JCA lacks. No call on it is ever retried. */
public final class DirectConnection implements AutoCloseable {
    private static final long PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final Target target;
    private final InitializedModule module;

    private DirectConnection(Target target, InitializedModule module) {
        this.target = target;
        this.module = module;
    }

    /** Returns once a server answers or {@code x-wait} has passed. The command then reports what is still wrong. */
    public static void awaitServer(Target target) throws Failure {
        Deadline deadline = Deadline.after(target.settings().application().serverWait());
        while (!deadline.hasPassed()
                && !addresses(target).isEmpty()
                && !Thread.currentThread().isInterrupted()) {
            try {
                open(target).close();
                return;
            } catch (IOException notYet) {
                LockSupport.parkNanos(Math.min(PAUSE_NANOS, deadline.remainingNanos()));
            }
        }
    }

    /** Connects to the first address that answers. */
    public static DirectConnection open(Target target) throws IOException {
        List<IOException> failures = new ArrayList<>();
        int addresses = addresses(target).size();
        for (int address = 0; address < addresses; address++) {
            try {
                return open(target, address);
            } catch (IOException e) {
                failures.add(e);
            }
        }
        throw InitializedModule.allFailed(failures);
    }

    public static DirectConnection open(Target target, int address) throws IOException {
        Settings settings = target.settings();
        return new DirectConnection(target, InitializedModule.open(settings.route(), address, settings.timeouts()));
    }

    /** Returns the target's addresses, and fails if there are none. */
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
        return target.settings().route().addresses().get(module.address());
    }

    public Pkcs11Client client() {
        return module.client();
    }

    /** Makes a call, with the URI's time-out for operations. */
    public <T> T call(Request<T> request) throws IOException {
        return client().call(
                        request, Deadline.after(target.settings().timeouts().operation()));
    }

    /** The initialised tokens that the target selects. */
    public List<TokenDescription> matches() {
        return module.tokens().stream()
                .filter(token -> token.matches(target.settings().uri()))
                .toList();
    }

    /** The tokens that are not initialised yet. */
    public List<TokenDescription> blankTokens() {
        return module.tokens().stream().filter(token -> !token.isInitialised()).toList();
    }

    /** The one token that the target selects. */
    public TokenDescription token() throws Failure {
        List<TokenDescription> matches = matches();
        if (matches.isEmpty()) {
            throw noMatch();
        }
        if (matches.size() > 1) {
            throw new Failure(
                    Exit.NOT_FOUND,
                    target.uri().withoutQuery() + " matches several tokens, and a PIN goes to exactly one. Use one of: "
                            + TokenDescription.describe(matches));
        }
        return matches.get(0);
    }

    public Pkcs11Uri uriOf(TokenDescription token) {
        return target.uriOf(token, module.tokens());
    }

    public Failure noMatch() {
        List<TokenDescription> usable = module.initialisedTokens();
        List<String> sentences = new ArrayList<>();
        sentences.add("No token matches " + target.uri().withoutQuery() + " at " + address() + ".");
        sentences.addAll(target.settings().uri().mismatchHints());
        if (!usable.isEmpty()) {
            sentences.add("It offers: " + TokenDescription.describe(usable));
        } else if (!blankTokens().isEmpty()) {
            sentences.add("It offers only a blank token. Set that up with pkcs11rpc init-token.");
        } else {
            sentences.add("It offers none. Insert one, and check what the server was told to serve.");
        }
        return new Failure(Exit.NOT_FOUND, String.join(" ", sentences) + module.describeFaults());
    }

    @Override
    public void close() {
        module.close();
    }
}

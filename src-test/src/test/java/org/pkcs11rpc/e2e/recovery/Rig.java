package org.pkcs11rpc.e2e.recovery;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What a test of connections and logins opens, and what is closed with it. */
public final class Rig implements AutoCloseable {
    public static final String TOKEN = StandardToken.LABEL;

    private final Deque<AutoCloseable> opened = new ArrayDeque<>();

    public <T extends AutoCloseable> T own(T resource) {
        opened.push(resource);
        return resource;
    }

    public Server serve(SoftHsm module) {
        return own(Server.start(Generation.newest(), module));
    }

    public Tap tap(Server server) {
        return own(Tap.before(server));
    }

    /** A tap before the server that all tests share. */
    public Tap tap() {
        return tap(StandardToken.server(Generation.newest()));
    }

    public Pkcs11RpcProvider provider(String uri) {
        return own(new Pkcs11RpcProvider().configure(uri));
    }

    /** A new provider for the standard token, not yet connected. Each setting is {@code name=value}. */
    public Pkcs11RpcProvider provider(Endpoint endpoint, String... settings) {
        return provider(
                endpoint.uri(TOKEN) + Stream.of(settings).map("&"::concat).collect(Collectors.joining()));
    }

    /** A store of a new provider, logged in. */
    public KeyStore open(Endpoint endpoint, String... settings) throws Exception {
        return load(provider(endpoint, settings), SoftHsm.PIN);
    }

    public static KeyStore load(Provider provider, String pin) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(null, pin == null ? null : pin.toCharArray());
        return store;
    }

    public static long count(KeyStore store, Counter counter) {
        return ((Pkcs11RpcProvider) store.getProvider()).counters().get(counter);
    }

    /** Starts a task on a thread of its own, which {@code cancel(true)} interrupts. */
    public static <T> Future<T> inBackground(Callable<T> task) {
        FutureTask<T> future = new FutureTask<>(task);
        Thread thread = new Thread(future, "test-caller");
        thread.setDaemon(true);
        thread.start();
        return future;
    }

    @Override
    public void close() {
        for (AutoCloseable resource : opened) {
            try {
                resource.close();
            } catch (Exception e) {
                throw new IllegalStateException(e);
            }
        }
    }
}

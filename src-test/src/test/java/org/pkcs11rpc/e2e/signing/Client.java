package org.pkcs11rpc.e2e.signing;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import java.security.Key;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.util.List;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** A provider of a test's own, and its key store. */
public record Client(Pkcs11RpcProvider provider, KeyStore store) implements AutoCloseable {
    /** Of the standard token. */
    public static Client of(Endpoint endpoint) throws Exception {
        return of(endpoint.uri(StandardToken.LABEL));
    }

    /** Of a URI that has a query but no PIN. */
    public static Client of(String uri) throws Exception {
        var provider = new Pkcs11RpcProvider().configure(uri + "&pin-value=" + SoftHsm.PIN);
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(null, null);
        return new Client(provider, store);
    }

    public static Client newest() throws Exception {
        return of(StandardToken.server(Generation.newest()));
    }

    public PrivateKey key(KeyType type) throws Exception {
        return (PrivateKey) key(type.label());
    }

    public Key key(String alias) throws Exception {
        return requireNonNull(store.getKey(alias, null), alias);
    }

    /** The names of all services of a type, so that a test which walks them meets a new one too. */
    public List<String> algorithms(String type) {
        List<String> names = provider.getServices().stream()
                .filter(service -> service.getType().equals(type))
                .map(Provider.Service::getAlgorithm)
                .toList();
        assertThat(names).isNotEmpty();
        return names;
    }

    @Override
    public void close() {
        provider.close();
    }
}

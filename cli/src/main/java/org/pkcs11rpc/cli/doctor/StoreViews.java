package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.util.List;
import org.pkcs11rpc.keystore.TokenLoadParameter;
import org.pkcs11rpc.keystore.config.Setting;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** Key stores that show a part of a token. Such a store never uses a key outside that part. */
final class StoreViews {
    static final String TYPE = "PKCS11RPC";

    private StoreViews() {}

    /** Loads what the URI selects. The provider must be logged in already. */
    static KeyStore load(Provider provider, Pkcs11Uri uri) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance(TYPE, provider);
        store.load(new TokenLoadParameter(withoutPinAndChains(uri)));
        return store;
    }

    /** A PIN source would be read again, and a chain file fails a load that does not show its key. */
    static Pkcs11Uri withoutPinAndChains(Pkcs11Uri uri) {
        return without(uri, "pin-source", "pin-value", Setting.CHAIN.toString());
    }

    static Pkcs11Uri without(Pkcs11Uri uri, String... settings) {
        Pkcs11Uri rest = uri.withoutQuery();
        for (String name : uri.queryNames()) {
            if (!List.of(settings).contains(name)) {
                for (String value : uri.queryValues(name)) {
                    rest = rest.withQueryAttribute(name, value);
                }
            }
        }
        return rest;
    }
}

package org.pkcs11rpc.e2e.consumers.apps;

import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.util.Collections;
import java.util.List;

/** Prints, for each provider that has the store type, its place, its name, its module and the aliases it shows. */
public final class ListKeys {
    private ListKeys() {}

    /** The one argument, if any, is the PIN. */
    public static void main(String[] args) throws Exception {
        List<Provider> all = List.of(Security.getProviders());
        for (Provider provider : Security.getProviders("KeyStore.PKCS11RPC")) {
            KeyStore store = KeyStore.getInstance("PKCS11RPC", provider.getName());
            store.load(null, args.length == 0 ? null : args[0].toCharArray());
            System.out.printf(
                    "%d %s %s %s%n",
                    all.indexOf(provider) + 1,
                    provider.getName(),
                    provider.getClass().getModule().isNamed() ? "module" : "classes",
                    Collections.list(store.aliases()));
        }
    }
}

package org.pkcs11rpc.keystore.store;

import java.security.KeyStoreException;
import java.util.Collection;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.pkcs11rpc.keystore.entry.AliasIndex;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.WriteTarget;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * Keeps a write from replacing a key that the application was never shown. Without a login, private objects are hidden,
 * so an application may find an alias free and then store a key there with the PIN. Once a store has answered without a
 * login, it therefore replaces only entries that it has shown.
 */
final class HiddenEntries {
    private final Set<Bytes> shownLabels = ConcurrentHashMap.newKeySet();
    private volatile boolean answeredWithoutLogin;

    /** Records that the application has had an answer from this index, which included these entries. */
    void note(AliasIndex index, Collection<Entry> shown) {
        if (index.hidesEntries()) {
            answeredWithoutLogin = true;
            shownLabels.retainAll(
                    index.entries().values().stream().map(Entry::label).collect(Collectors.toSet()));
        }
        if (answeredWithoutLogin) {
            shown.forEach(entry -> shownLabels.add(entry.label()));
        }
    }

    void requireShown(WriteTarget target) throws KeyStoreException {
        if (answeredWithoutLogin
                && target.existing()
                        .filter(entry -> !shownLabels.contains(entry.label()))
                        .isPresent()) {
            throw new KeyStoreException(
                    "The token has an entry " + Pkcs11Uri.empty().withObject(target.label())
                            + ", which was hidden while this key store had no login. Choose another alias. To replace it, load the key store with the PIN.");
        }
    }
}

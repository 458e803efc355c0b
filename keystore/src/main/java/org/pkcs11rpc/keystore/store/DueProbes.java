package org.pkcs11rpc.keystore.store;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.pkcs11rpc.keystore.entry.AliasIndex;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.entry.TokenEntries;

/** Runs the probes that a {@link Listing} has left for later. Each method returns whether the entries have changed. */
final class DueProbes {
    private final EntryCache cache;
    private final AtomicBoolean hasProbed = new AtomicBoolean();

    DueProbes(EntryCache cache) {
        this.cache = cache;
    }

    /** An application that asks for a second such key tends to ask for all, so the rest then share one round trip. */
    boolean runFor(Entry entry) throws IOException {
        if (!entry.tokenEntries().inventory().awaitsProbe(entry.object())) {
            return false;
        }
        return hasProbed.getAndSet(true)
                ? runAll()
                : run((context, inventory) -> inventory.prove(context, entry.object()::equals));
    }

    boolean runAll() throws IOException {
        return cache.last().perToken().stream()
                        .map(TokenEntries::inventory)
                        .anyMatch(inventory -> inventory.objects().stream().anyMatch(inventory::awaitsProbe))
                && run((context, inventory) -> inventory.probe(context));
    }

    /** Throws if the token cannot be asked, since names alone may pair a key with another key's certificate. */
    private boolean run(EntryCache.Probes probes) throws IOException {
        AliasIndex before = cache.last();
        return !cache.runProbes(probes).equals(before);
    }
}

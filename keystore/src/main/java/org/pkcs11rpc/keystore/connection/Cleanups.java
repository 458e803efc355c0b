package org.pkcs11rpc.keystore.connection;

import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;

/**
 * The clean-up actions of one token's Java objects. Each runs when its owner becomes unreachable, or at the latest in
 * {@link #runAll}, because a pending action would keep the provider's class loader alive.
 */
public final class Cleanups {
    /** Uses a thread that the JDK creates, because up to JDK 23 a thread that we create pins our class loader. */
    private static final Cleaner CLEANER = Cleaner.create();

    private final Map<Object, Cleaner.Cleanable> waiting = new ConcurrentHashMap<>();
    private final Set<BooleanSupplier> removals = ConcurrentHashMap.newKeySet();

    /** The action must not refer to its owner, nor block for long. */
    public Cleaner.Cleanable register(Object owner, Runnable action) {
        Object ticket = new Object();
        Cleaner.Cleanable cleanable = CLEANER.register(owner, () -> {
            waiting.remove(ticket);
            action.run();
        });
        try {
            waiting.put(ticket, cleanable);
            return cleanable;
        } finally {
            Reference.reachabilityFence(owner);
        }
    }

    /** Registers an action that needs the token. It runs on a thread of its own, or at the latest in {@link #runRemovals}. */
    public Cleaner.Cleanable registerRemoval(Object owner, BooleanSupplier removal) {
        removals.add(removal);
        return register(owner, () -> {
            if (removals.contains(removal)) {
                Background.run("remove", () -> run(removal));
            }
        });
    }

    /** Runs the pending removals, before the login and the connections end. */
    public void runRemovals() {
        removals.forEach(this::run);
    }

    /** A removal that fails stays pending. */
    private void run(BooleanSupplier removal) {
        if (removal.getAsBoolean()) {
            removals.remove(removal);
        }
    }

    void runAll() {
        removals.clear();
        waiting.values().forEach(Cleaner.Cleanable::clean);
    }
}

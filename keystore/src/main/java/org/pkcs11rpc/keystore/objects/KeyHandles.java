package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.token.Job;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.Bytes;

/** The handles that keys have on one connection, by {@link KeyFacts#name}. An instance also stands for its connection. */
public final class KeyHandles {
    /** Looks for a key on the token. */
    public interface Finder {
        Optional<Sighting> find() throws IOException;
    }

    /** A key as one connection showed it. */
    public static final class Sighting {
        private final TokenObject object;
        private final HandleCheck check;
        private final boolean probed;
        private volatile boolean proven;

        /** {@code probed} says that it was given its chance to answer a probe. */
        public Sighting(Token token, TokenObject object, boolean probed) {
            this.object = object;
            this.check = HandleCheck.of(token, object);
            this.probed = probed;
            this.proven = !object.evidence().isNone();
        }

        public TokenObject object() {
            return object;
        }

        public HandleCheck check() {
            return check;
        }

        public boolean wasProbed() {
            return probed;
        }

        /** Whether evidence or a signature has shown it to be the key that it is remembered as. */
        public boolean isProven() {
            return proven;
        }

        public void markProven() {
            proven = true;
        }
    }

    private static final class Slot {
        final ReentrantLock searching = new ReentrantLock();
        final AtomicReference<@Nullable Sighting> sighting = new AtomicReference<>();

        /** The number of searches that have begun. */
        final AtomicLong searches = new AtomicLong();

        /** The number of the latest search that found nothing. */
        long foundNothing;
    }

    private final Map<Bytes, Slot> slots = new ConcurrentHashMap<>();
    private final Map<Bytes, KeyFacts> refuted = new ConcurrentHashMap<>();
    private final ReentrantLock handingOut = new ReentrantLock();

    /**
     * Runs a step while no other thread sends a search on this connection. A search is where a module gives the handle of a deleted
     * object to another, which must not happen between the last read of an object and its destruction.
     */
    public static <T> T withoutSearches(Session session, Job<T> step) throws IOException {
        Lock lock = of(session).handingOut;
        session.lock(lock, "another thread's change to the token");
        try {
            return step.run(session);
        } finally {
            lock.unlock();
        }
    }

    public static KeyHandles of(Session session) {
        return session.attachment(KeyHandles.class, KeyHandles::new);
    }

    /** Makes every connection forget a key that we have destroyed, since a new key that looks like it may get its handle. */
    public static void forgetEverywhere(Token token, TokenObject destroyed) {
        for (KeyHandles handles : token.attachments(KeyHandles.class, KeyHandles::new)) {
            handles.refuted.values().removeIf(facts -> facts.object().looksLike(destroyed));
            handles.slots
                    .values()
                    .removeIf(slot -> Optional.ofNullable(slot.sighting.get())
                            .filter(seen -> seen.object.looksLike(destroyed))
                            .isPresent());
        }
    }

    /** The remembered sighting if it will do, and else a new one. Callers that arrive together share one search. */
    public Optional<Sighting> find(Session session, Bytes name, Predicate<Sighting> willDo, Finder finder)
            throws IOException {
        Slot slot = slotFor(name);
        Sighting known = slot.sighting.get();
        if (known != null && willDo.test(known)) {
            return Optional.of(known);
        }
        long searchesBefore = slot.searches.get();
        session.lock(slot.searching, "another thread's search for the key");
        try {
            known = slot.sighting.get();
            if (known != null && willDo.test(known)) {
                return Optional.of(known);
            } else if (slot.foundNothing > searchesBefore) {
                return Optional.empty();
            }
            long number = slot.searches.incrementAndGet();
            Optional<Sighting> found = finder.find();
            slot.sighting.set(found.orElse(null));
            slot.foundNothing = found.isEmpty() ? number : 0;
            return found;
        } finally {
            slot.searching.unlock();
        }
    }

    public void remember(Bytes name, Sighting sighting) {
        slotFor(name).sighting.set(sighting);
    }

    public void forget(Bytes name, Sighting stale) {
        slotFor(name).sighting.compareAndSet(stale, null);
    }

    /** Notes that the key under this name is not what these facts say, so that the next listing does not say so again. */
    public void refute(KeyFacts facts) {
        refuted.put(facts.name(), facts);
    }

    public void confirm(KeyFacts facts) {
        refuted.remove(facts.name());
    }

    List<KeyFacts> refuted() {
        return List.copyOf(refuted.values());
    }

    private Slot slotFor(Bytes name) {
        Slot slot = slots.get(name);
        return slot != null ? slot : slots.computeIfAbsent(name, absent -> new Slot());
    }
}

package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/** The permanent objects of one token, as one connection showed them. It is immutable. */
public final class Inventory {
    private final Token token;
    private final Map<Object, ObjectHandle> knownHandles;
    private final boolean loggedIn;
    private final Map<ObjectHandle, TokenObject> objects;

    private Inventory(
            Token token,
            Map<Object, ObjectHandle> knownHandles,
            boolean loggedIn,
            Map<ObjectHandle, TokenObject> objects) {
        this.token = token;
        this.knownHandles = knownHandles;
        this.loggedIn = loggedIn;
        this.objects = objects;
    }

    /** Before anything is read. */
    public static Inventory empty(Token token) {
        return new Inventory(token, new HashMap<>(), false, Map.of());
    }

    public Token token() {
        return token;
    }

    public Collection<TokenObject> objects() {
        return Collections.unmodifiableCollection(objects.values());
    }

    public boolean isLoggedIn() {
        return loggedIn;
    }

    /** Whether its handles are good in this session. */
    @SuppressWarnings("ReferenceEquality") // Each connection has one such map, so the map stands for the connection.
    public boolean isFrom(Session session) {
        return knownHandles == session.knownHandles();
    }

    /** Spares a key the search for its handle on the connection that listed it. */
    public void remember(KeyFacts key) {
        knownHandles.putIfAbsent(key.name(), key.object().handle());
    }

    /**
     * The token as it is now, or this very inventory if nothing has changed, which takes one round trip. Only objects that
     * are new or named as changed are read.
     */
    public Inventory update(Session session, Set<ObjectHandle> changed) throws IOException {
        Map<ObjectHandle, ObjectClass> found = Search.find(session, Search.ALL_CLASSES, Template.EMPTY);
        boolean sameView = isFrom(session) && loggedIn == session.isLoggedIn();
        Map<ObjectHandle, TokenObject> current = new LinkedHashMap<>(sameView ? objects : Map.of());
        current.keySet().removeIf(handle -> !found.containsKey(handle) || changed.contains(handle));
        found.keySet().removeIf(current::containsKey);
        List<TokenObject> read = Describer.describe(session, found);
        if (sameView && read.isEmpty() && current.size() == objects.size()) {
            return this;
        }
        Predicate<TokenObject> wanted = worthProving(Stream.concat(current.values().stream(), read.stream()));
        Prover.prove(session, token.mechanisms(), read, wanted).forEach(object -> current.put(object.handle(), object));
        return new Inventory(token, session.knownHandles(), session.isLoggedIn(), current);
    }

    /** A store that is narrowed to some keys leaves the others untouched, for they may be somebody else's. */
    private Predicate<TokenObject> worthProving(Stream<TokenObject> all) {
        Settings settings = token.settings();
        Predicate<TokenObject> selected = object -> object.isKey() && object.matches(settings.uri());
        return !settings.keyProof() ? object -> false : all.anyMatch(selected) ? selected : TokenObject::isKey;
    }
}

package org.pkcs11rpc.keystore.store;

import java.io.IOException;
import java.security.cert.X509Certificate;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.entry.AliasIndex;
import org.pkcs11rpc.keystore.entry.Cert;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.login.Pin;
import org.pkcs11rpc.keystore.token.Credentials;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.keystore.uri.Pkcs11UriException;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** An entry, with the index in which it was found. */
record Lookup(AliasIndex index, Entry entry) {
    /**
     * Looks in the cache, and on a miss lists the token, so that another program's new entries are found. It never
     * reports an alias as absent without asking the token, since the caller may then store a new key over the old one.
     *
     * @param mustAsk whether to insist on the token's answer also for a cached entry that fails {@code satisfies}
     */
    static Optional<Lookup> find(EntryCache cache, String alias, Predicate<Entry> satisfies, boolean mustAsk)
            throws IOException {
        Optional<Lookup> found = search(cache, alias, satisfies, mustAsk);
        // A probe can pair the key with another certificate, to which a URI may then lead.
        for (int round = 0; round < 2 && found.isPresent() && cache.dueProbes().runFor(found.get().entry); round++) {
            found = findIn(cache, cache.last(), alias);
        }
        return found;
    }

    /** As {@link #find}, with no probe of the key that is found. So its certificate may be in doubt. */
    static Optional<Lookup> search(EntryCache cache, String alias, Predicate<Entry> satisfies, boolean mustAsk)
            throws IOException {
        AliasIndex recent = cache.recent();
        Optional<Entry> entry = Optional.empty();
        try {
            entry = recent.find(alias);
        } catch (Pkcs11UriException malformed) {
            throw malformed;
        } catch (IOException ambiguous) {
            // A new listing may show only one match.
        }
        if (entry.filter(satisfies).isPresent()) {
            return Optional.of(new Lookup(recent, entry.get()));
        }
        AliasIndex current = mustAsk || entry.isEmpty() ? cache.current() : cache.currentOrLast();
        Optional<Lookup> found = findIn(cache, current, alias);
        Optional<AliasIndex> renewed = found.isEmpty() ? cache.renewedAfterMiss() : Optional.empty();
        return renewed.isPresent() ? findIn(cache, renewed.get(), alias) : found;
    }

    /** Looks in an index that has just been read from the token. */
    static Optional<Lookup> findIn(EntryCache cache, AliasIndex current, String alias) throws IOException {
        Pkcs11Uri uri = AliasIndex.asUri(alias);
        AliasIndex index = current;
        if (Pkcs11Uri.hasScheme(alias) && current.find(alias).isEmpty()) {
            // A key whose label and id are now unique may not have been probed, so its fingerprint is unknown.
            if (uri.pathAttribute(Settings.FINGERPRINT).isPresent()
                    && uri.object().isPresent()) {
                index = cache.prove(key -> key.matches(uri.withoutPathAttribute(Settings.FINGERPRINT)));
            } else if (cache.dueProbes().runAll()) {
                index = cache.last(); // The URI may select the certificate of any key.
            }
        }
        Optional<Entry> entry = index.find(alias);
        if (entry.isEmpty()) {
            cache.requireReadable(index, uri);
        }
        return entry.isPresent() ? Optional.of(new Lookup(index, entry.get())) : Optional.empty();
    }

    /** The Java object for the entry's key. The password is kept if the key needs a PIN for each use. */
    Optional<RemoteKey> key(char @Nullable [] password) {
        return entry.key().map(identity -> {
            Token token = entry.tokenEntries().token();
            Optional<Pin> ownPin =
                    needsPinForEachUse() ? Credentials.given(password, token.settings()) : Optional.empty();
            return Keys.permanent(
                    token, identity, entry.tokenEntries().inventory().epoch(), index.uriOf(entry), ownPin);
        });
    }

    boolean needsPinForEachUse() {
        return entry.object().attributes().is(AttributeType.ALWAYS_AUTHENTICATE);
    }

    /** Empty unless it is a key with a certificate. */
    Optional<X509Certificate[]> chain() {
        ChainWarnings.check(this);
        return entry.key()
                .flatMap(key -> entry.certificate())
                .map(leaf -> entry.chain().stream().map(Cert::value).toArray(X509Certificate[]::new));
    }

    boolean is(ObjectClass type) {
        return entry.object().type() == type;
    }
}

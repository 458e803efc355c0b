package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.objects.HandleCache;
import org.pkcs11rpc.keystore.objects.HandleCheck;
import org.pkcs11rpc.keystore.objects.KeyFinder;
import org.pkcs11rpc.keystore.objects.KeyIdentity;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;

/**
 * A key on the token itself, with a handle on each connection. Before a result is released, the key under that handle is shown to
 * be this one: by what it shows, by the caller's own signature, or by a probe.
 */
final class PermanentKey implements HandleSource {
    private final Token token;
    private final Pkcs11Uri uri;

    /** A secret key that shows nothing of itself gains its evidence at its first use. */
    private volatile KeyIdentity identity;

    /** The connection on which the key was listed, until the handle that it had there goes stale. */
    private volatile HandleCache.@Nullable Epoch listedIn;

    PermanentKey(Token token, KeyIdentity identity, HandleCache.Epoch listedIn, Pkcs11Uri uri) {
        this.token = token;
        this.identity = identity;
        this.listedIn = listedIn;
        this.uri = uri;
    }

    KeyIdentity identity() {
        return identity;
    }

    Pkcs11Uri uri() {
        return uri;
    }

    @Override
    public <T> T withHandle(JobContext context, KeyJob<T> job) throws IOException {
        HandleCache handles = HandleCache.of(context);
        for (int attempt = 1; ; attempt++) {
            KeyIdentity wanted = identity;
            boolean verifiable = job.resultCheck().isPresent()
                    && wanted.publicKey().isPresent()
                    && token.settings().keyProof();
            HandleCache.CachedHandle seen = null;
            try {
                seen = handles.find(
                                context,
                                wanted.name(),
                                known -> !needsProbe(handles, wanted, known, verifiable),
                                () -> search(context, wanted, verifiable))
                        .orElseThrow(() -> absent(context));
                if (!verifiable
                        && !seen.isProven()
                        && !isListedObject(handles, seen)
                        && !wanted.object().fingerprint().isNone()) {
                    throw absent(context); // It gave evidence before, and this one gives none.
                }
                T result = job.run(
                        context, new CheckedHandle(context, seen.object().handle(), seen.check()));
                if (seen.isRemoved() && !seen.check().isConclusive()) {
                    throw HandleCheck.stale(); // Its successor may have made the result.
                } else if (verifiable && (!seen.isProven() || !seen.check().isConclusive())) {
                    verify(
                            handles,
                            wanted,
                            seen,
                            job.resultCheck()
                                    .orElseThrow()
                                    .apply(result, wanted.publicKey().orElseThrow()));
                } else if (!wanted.isComparable() && seen.isProven()) {
                    adoptEvidence(handles, seen);
                }
                return result;
            } catch (Pkcs11Exception e) {
                if (!Faults.isHandleLost(e.code()) || attempt == ATTEMPTS) {
                    throw e;
                }
                forget(handles, wanted, seen);
            }
        }
    }

    private boolean needsProbe(
            HandleCache handles, KeyIdentity wanted, HandleCache.CachedHandle seen, boolean verifiable) {
        if (seen.isProven() || seen.wasProbed() || !token.settings().keyProof()) {
            return false;
        }
        return token.settings().provesEveryKey()
                || !wanted.isComparable()
                || !(verifiable || isListedObject(handles, seen));
    }

    /** Whether it is the very object that the key store showed, so that it needs no proof to be that. */
    private boolean isListedObject(HandleCache handles, HandleCache.CachedHandle seen) {
        return identity.hasUniqueIdOf(seen.object())
                || (handles.epoch().equals(listedIn) && seen.object().isUnchanged(identity.object()));
    }

    private Optional<HandleCache.CachedHandle> search(JobContext context, KeyIdentity wanted, boolean verifiable)
            throws IOException {
        HandleCache handles = HandleCache.of(context);
        TokenObject found = handles.epoch().equals(listedIn)
                ? wanted.object()
                : KeyFinder.find(context, token, wanted).orElse(null);
        if (found == null) {
            return Optional.empty();
        }
        HandleCache.CachedHandle seen = new HandleCache.CachedHandle(token, found, false);
        if (!needsProbe(handles, wanted, seen, verifiable)) {
            return Optional.of(seen);
        }
        TokenObject probed = KeyFinder.probe(context, token, found, wanted);
        if (wanted.isComparable() && !probed.fingerprint().isNone() && !wanted.isProvenBy(probed.fingerprint())) {
            handles.refute(wanted);
            return Optional.empty();
        }
        return Optional.of(new HandleCache.CachedHandle(token, probed, true));
    }

    private void verify(HandleCache handles, KeyIdentity wanted, HandleCache.CachedHandle seen, KeyType.Verdict verdict)
            throws KeyGoneException {
        if (verdict == KeyType.Verdict.THIS_KEY) {
            seen.markProven();
            handles.confirm(wanted);
        } else if (verdict == KeyType.Verdict.ANOTHER_KEY) {
            forget(handles, wanted, seen);
            handles.refute(wanted);
            throw KeyGoneException.mismatch(uri);
        }
    }

    private void adoptEvidence(HandleCache handles, HandleCache.CachedHandle seen) {
        KeyIdentity proven = KeyIdentity.of(
                identity.object()
                        .with(seen.object().fingerprint(), seen.object().publicKey()),
                identity.keyType(),
                seen.object().publicKey());
        handles.remember(proven.name(), seen);
        identity = proven;
    }

    private void forget(HandleCache handles, KeyIdentity wanted, HandleCache.@Nullable CachedHandle stale) {
        if (stale != null) {
            handles.forget(wanted.name(), stale);
        }
        if (handles.epoch().equals(listedIn) && (stale == null || stale.object().isUnchanged(wanted.object()))) {
            listedIn = null;
        }
    }

    private IOException absent(JobContext context) {
        return context.isLoggedIn() || !token.description().takesPin()
                ? KeyGoneException.deleted(uri)
                : context.notLoggedIn();
    }
}

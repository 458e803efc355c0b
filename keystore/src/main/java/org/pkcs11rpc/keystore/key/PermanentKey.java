package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.KeyFinder;
import org.pkcs11rpc.keystore.objects.KeyHandles;
import org.pkcs11rpc.keystore.objects.SignatureCheck;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Session;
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
    private volatile KeyFacts facts;

    /** The connection on which the key was listed, until the handle that it had there goes stale. */
    private volatile @Nullable KeyHandles listedOn;

    PermanentKey(Token token, KeyFacts facts, KeyHandles listedOn, Pkcs11Uri uri) {
        this.token = token;
        this.facts = facts;
        this.listedOn = listedOn;
        this.uri = uri;
    }

    KeyFacts facts() {
        return facts;
    }

    Pkcs11Uri uri() {
        return uri;
    }

    @Override
    public <T> T withHandle(Session session, KeyJob<T> job) throws IOException {
        KeyHandles handles = KeyHandles.of(session);
        for (int attempt = 1; ; attempt++) {
            KeyFacts wanted = facts;
            boolean verifiable = job.isVerifiable()
                    && wanted.publicKey().isPresent()
                    && token.settings().keyProof();
            KeyHandles.Sighting seen = null;
            try {
                seen = handles.find(
                                session,
                                wanted.name(),
                                known -> !needsProbe(handles, wanted, known, verifiable),
                                () -> search(session, wanted, verifiable))
                        .orElseThrow(() -> absent(session));
                if (!verifiable
                        && !seen.isProven()
                        && !isListedObject(handles, seen)
                        && !wanted.object().evidence().isNone()) {
                    throw absent(session); // It gave evidence before, and this one gives none.
                }
                T result = job.run(
                        session, new CheckedHandle(session, seen.object().handle(), seen.check()));
                if (verifiable && (!seen.isProven() || !seen.check().isConclusive())) {
                    verify(
                            handles,
                            wanted,
                            seen,
                            job.judge(result, wanted.publicKey().orElseThrow(), wanted.shape()));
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

    private boolean needsProbe(KeyHandles handles, KeyFacts wanted, KeyHandles.Sighting seen, boolean verifiable) {
        if (seen.isProven() || seen.wasProbed() || !token.settings().keyProof()) {
            return false;
        }
        return token.settings().provesEveryKey()
                || !wanted.isComparable()
                || !(verifiable || isListedObject(handles, seen));
    }

    /** Whether it is the very object that the key store showed, so that it needs no proof to be that. */
    private boolean isListedObject(KeyHandles handles, KeyHandles.Sighting seen) {
        return facts.hasUniqueIdOf(seen.object())
                || (handles.equals(listedOn) && seen.object().isUnchanged(facts.object()));
    }

    private Optional<KeyHandles.Sighting> search(Session session, KeyFacts wanted, boolean verifiable)
            throws IOException {
        KeyHandles handles = KeyHandles.of(session);
        TokenObject found = handles.equals(listedOn)
                ? wanted.object()
                : KeyFinder.find(session, token, wanted).orElse(null);
        if (found == null) {
            return Optional.empty();
        }
        KeyHandles.Sighting seen = new KeyHandles.Sighting(token, found, false);
        if (!needsProbe(handles, wanted, seen, verifiable)) {
            return Optional.of(seen);
        }
        TokenObject probed = KeyFinder.probe(session, token, found, wanted);
        if (wanted.isComparable() && !probed.evidence().isNone() && !wanted.isProvenBy(probed.evidence())) {
            handles.refute(wanted);
            return Optional.empty();
        }
        return Optional.of(new KeyHandles.Sighting(token, probed, true));
    }

    private void verify(KeyHandles handles, KeyFacts wanted, KeyHandles.Sighting seen, SignatureCheck.Verdict verdict)
            throws KeyGoneException {
        if (verdict == SignatureCheck.Verdict.THIS_KEY) {
            seen.markProven();
            handles.confirm(wanted);
        } else if (verdict == SignatureCheck.Verdict.ANOTHER_KEY) {
            forget(handles, wanted, seen);
            handles.refute(wanted);
            throw KeyGoneException.mismatch(uri);
        }
    }

    private void adoptEvidence(KeyHandles handles, KeyHandles.Sighting seen) {
        KeyFacts proven = KeyFacts.of(
                facts.object().with(seen.object().evidence(), seen.object().publicKey()),
                facts.shape(),
                seen.object().publicKey());
        handles.remember(proven.name(), seen);
        facts = proven;
    }

    private void forget(KeyHandles handles, KeyFacts wanted, KeyHandles.@Nullable Sighting stale) {
        if (stale != null) {
            handles.forget(wanted.name(), stale);
        }
        if (handles.equals(listedOn) && (stale == null || stale.object().isUnchanged(wanted.object()))) {
            listedOn = null;
        }
    }

    private IOException absent(Session session) {
        return session.isLoggedIn() || !token.listing().takesPin()
                ? KeyGoneException.deleted(uri)
                : session.notLoggedIn();
    }
}

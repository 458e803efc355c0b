package org.pkcs11rpc.keystore.store;

import java.io.IOException;
import java.security.cert.X509Certificate;
import java.util.List;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.entry.Narrowing;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.token.JobContext;

/** The occasions on which a store lists a token. They differ in how much is read, and in which keys are probed. */
enum Listing {
    /** No key has been asked for yet, so a probe that is seldom needed can wait. */
    LOAD,
    REFRESH,
    /** Another store of this provider may have renamed objects, which a search does not show. */
    AFTER_CHANGE,
    /** A write must know every object and key of the token, even if its store is narrowed. */
    BEFORE_WRITE;

    /** {@code configured} are the certificates of {@code x-chain}. */
    Inventory update(JobContext context, Inventory known, List<X509Certificate> configured) throws IOException {
        if (this == BEFORE_WRITE) {
            return known.update(context, true);
        }
        Inventory listed = known.list(context, known.searches(), this == AFTER_CHANGE);
        if (!listed.isWhole() && !listed.equals(known)) {
            return Narrowing.complete(context, listed, configured);
        }
        Settings settings = known.token().settings();
        boolean needsKeysNow = settings.uri().narrowsObjects() || !configured.isEmpty() || settings.provesEveryKey();
        boolean mayWait = !needsKeysNow && (listed.isCrowded() || (this == LOAD && listed.hasPublicKeys()));
        return mayWait ? listed : listed.probe(context);
    }
}

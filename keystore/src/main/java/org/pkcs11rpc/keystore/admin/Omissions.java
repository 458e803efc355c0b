package org.pkcs11rpc.keystore.admin;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.List;
import org.pkcs11rpc.keystore.store.OmissionsQuery;

/** The keys that are on a token and are no entries of its key store. */
public final class Omissions {
    private Omissions() {}

    /** What this provider's loaded key store left out of its last listing, and why. It makes no round trip. */
    public static List<String> of(KeyStore store) throws IOException, GeneralSecurityException {
        OmissionsQuery query = new OmissionsQuery();
        store.store(query);
        return query.omissions();
    }
}

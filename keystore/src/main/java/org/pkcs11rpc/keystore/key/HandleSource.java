package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.token.ConnectionLease;
import org.pkcs11rpc.keystore.token.JobContext;

/** Where a key lives, and so how a job comes by its handle. */
sealed interface HandleSource permits PermanentKey, TemporaryKey, BorrowedKey {
    /** How often a job is run while the token calls its handle invalid. */
    int ATTEMPTS = 3;

    /** Runs a job with the key's handle in this session. */
    <T> T withHandle(JobContext context, KeyJob<T> job) throws IOException;

    /** The one connection that has the key, if it is so. */
    default @Nullable ConnectionLease lease() {
        return null;
    }

    /** The Java object no longer stands for the key. */
    default void end() {}
}

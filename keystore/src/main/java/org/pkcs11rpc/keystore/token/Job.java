package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import org.pkcs11rpc.keystore.events.Operation;

/** Work for a token. Until it calls {@link JobContext#beginWriting}, it may be rerun on another connection. */
@FunctionalInterface
public interface Job<T> {
    T run(JobContext context) throws IOException;

    /** Tells a recording which key and mechanism the job uses, if any. */
    default void describeTo(Operation event) {}
}

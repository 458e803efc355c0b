package org.pkcs11rpc.keystore.token;

import java.io.IOException;

/** Work for a token. Until it calls {@link JobContext#beginWriting}, it may be rerun on another connection. */
@FunctionalInterface
public interface Job<T> {
    T run(JobContext context) throws IOException;
}

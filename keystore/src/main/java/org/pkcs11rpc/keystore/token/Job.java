package org.pkcs11rpc.keystore.token;

import java.io.IOException;

/** Work for a token. Unless it calls {@link JobContext#beginWriting}, it may be run again from its start, on another connection. */
@FunctionalInterface
public interface Job<T> {
    T run(JobContext context) throws IOException;
}

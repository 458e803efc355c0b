package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.security.PublicKey;
import java.util.Optional;
import java.util.function.BiFunction;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.token.JobContext;

/** Work for a token that needs one key. */
@FunctionalInterface
interface KeyJob<T> {
    T run(JobContext context, CheckedHandle key) throws IOException;

    /** Present if the result is a signature that can be verified, which shows which key made it. */
    default Optional<BiFunction<T, PublicKey, KeyType.Verdict>> resultCheck() {
        return Optional.empty();
    }
}

package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.security.PublicKey;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.objects.SignatureCheck;
import org.pkcs11rpc.keystore.token.Session;

/** Work for a token that needs one key. */
@FunctionalInterface
interface KeyJob<T> {
    T run(Session session, CheckedHandle key) throws IOException;

    /** Whether {@link #judge} can tell from the result which key made it. */
    default boolean isVerifiable() {
        return false;
    }

    default SignatureCheck.Verdict judge(T result, PublicKey key, KeyShape shape) {
        return SignatureCheck.Verdict.MALFORMED;
    }
}

package org.pkcs11rpc.keystore.store;

import javax.net.ssl.KeyManager;

/**
 * Tells a key manager from other callers. It may serve any alias that has a chain, so it must not see the chain of a
 * key that a rotation has replaced: that key is about to be deleted.
 */
final class KeyManagers {
    /** Enough for the frames of this store and of {@code KeyStore}, and for a store that wraps it. */
    private static final int DEPTH = 12;

    private KeyManagers() {}

    /** True also if a security manager hides the stack. */
    static boolean isOneAsking() {
        try {
            return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE)
                    .walk(frames -> frames.limit(DEPTH)
                            .map(StackWalker.StackFrame::getDeclaringClass)
                            .anyMatch(KeyManager.class::isAssignableFrom));
        } catch (SecurityException e) {
            return true;
        }
    }
}

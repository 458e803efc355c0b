package org.pkcs11rpc.provider.engine;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.Feed;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.types.Mechanism;

/** Sends one message after another to the token, for a signature or a MAC. Between messages it holds nothing there. */
public final class SigningFeed {
    private final RemoteKey key;
    private final Mechanism mechanism;
    private @Nullable Feed feed;
    private @Nullable IOException failure;

    public SigningFeed(RemoteKey key, Mechanism mechanism) {
        this.key = key;
        this.mechanism = mechanism;
    }

    /** Once this fails, so does the rest of the message, so that what is left of it is never signed. */
    public void update(byte[] input, int offset, int length) throws IOException {
        try {
            current().update(input, offset, length);
        } catch (IOException e) {
            failure = e;
            throw e;
        }
    }

    /** Ends the message, even if it fails. */
    public byte[] finish() throws IOException {
        try {
            return current().finish();
        } finally {
            reset();
        }
    }

    public void reset() {
        if (feed != null) {
            feed.close();
        }
        feed = null;
        failure = null;
    }

    private Feed current() throws IOException {
        if (failure != null) {
            throw failure;
        }
        if (feed == null) {
            feed = key.signing(mechanism);
        }
        return feed;
    }
}

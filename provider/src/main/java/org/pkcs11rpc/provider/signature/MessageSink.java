package org.pkcs11rpc.provider.signature;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.security.MessageDigest;
import java.security.SignatureException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.provider.engine.MessageSigner;

/** Takes one message after another. Once an update has failed, so does the rest of that message. */
interface MessageSink {
    void update(byte[] input, int offset, int length) throws SignatureException;

    /** Ends the message, even if it fails, and gives what became of it. */
    byte[] finish() throws SignatureException;

    /** Lets go of whatever a message that will not be finished holds on the token. */
    default void abandon() {}

    /** Gives the message's digest. */
    record Hashed(MessageDigest digest) implements MessageSink {
        @Override
        public void update(byte[] input, int offset, int length) {
            digest.update(input, offset, length);
        }

        @Override
        public byte[] finish() {
            return digest.digest();
        }
    }

    /** Gives the message itself. */
    final class Held implements MessageSink {
        private final String what;
        private final int maxBytes;
        private @Nullable ByteArrayOutputStream message = new ByteArrayOutputStream();

        Held(String what, int maxBytes) {
            this.what = what;
            this.maxBytes = maxBytes;
        }

        @Override
        public void update(byte[] input, int offset, int length) throws SignatureException {
            if (message == null || length > maxBytes - message.size()) {
                message = null;
                throw tooLong();
            }
            message.write(input, offset, length);
        }

        @Override
        public byte[] finish() throws SignatureException {
            ByteArrayOutputStream whole = message;
            message = new ByteArrayOutputStream();
            if (whole == null) {
                throw tooLong();
            }
            return whole.toByteArray();
        }

        private SignatureException tooLong() {
            return new SignatureException(
                    what + " takes at most " + maxBytes + " bytes, and was given more. Sign a digest of the data");
        }
    }

    /** Sends the message to the token, and gives the token's signature. */
    record Streamed(MessageSigner signer) implements MessageSink {
        @Override
        public void update(byte[] input, int offset, int length) throws SignatureException {
            try {
                signer.update(input, offset, length);
            } catch (IOException e) {
                throw new SignatureException(e.getMessage(), e);
            }
        }

        @Override
        public byte[] finish() throws SignatureException {
            try {
                return signer.finish();
            } catch (IOException e) {
                throw new SignatureException(e.getMessage(), e);
            }
        }

        @Override
        public void abandon() {
            signer.reset();
        }
    }

    /** Takes no message, for this reason. */
    record Refusing(String reason) implements MessageSink {
        @Override
        public void update(byte[] input, int offset, int length) throws SignatureException {
            throw new SignatureException(reason);
        }

        @Override
        public byte[] finish() throws SignatureException {
            throw new SignatureException(reason);
        }
    }
}

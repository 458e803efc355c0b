package org.pkcs11rpc.provider.signature;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.security.MessageDigest;
import java.security.SignatureException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.provider.engine.MessageSigner;

/** Receives successive messages. After an update fails, the rest of that message fails too. */
interface MessageSink {
    void update(byte[] input, int offset, int length) throws SignatureException;

    /** Returns the digest, message or signature, depending on the sink. Ends the message even if it fails. */
    byte[] finish() throws SignatureException;

    /** Releases whatever an unfinished message holds on the token. */
    default void abandon() {}

    /** Returns the message's digest. */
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

    /** Returns the message itself. */
    final class Buffered implements MessageSink {
        private final String algorithm;
        private final int maxBytes;
        private @Nullable ByteArrayOutputStream message = new ByteArrayOutputStream();

        Buffered(String algorithm, int maxBytes) {
            this.algorithm = algorithm;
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
                    algorithm + " takes at most " + maxBytes + " bytes, and was given more. Sign a digest of the data");
        }
    }

    /** Sends the message to the token, and returns the token's signature. */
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

    /** Refuses every message, with the given reason. */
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

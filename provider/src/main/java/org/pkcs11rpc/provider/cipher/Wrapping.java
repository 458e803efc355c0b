package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.InvalidKeyException;
import java.security.Key;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.MechanismRefusedException;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Call;

/** Wraps keys. A token key is wrapped by its token; of a software key, the encoding is encrypted. */
final class Wrapping {
    private Wrapping() {}

    static byte[] wrap(Scheme scheme, Key key) throws InvalidKeyException, IllegalBlockSizeException {
        try {
            return key instanceof RemoteKey remote ? wrapTokenKey(scheme, remote) : wrapSoftwareKey(scheme, key);
        } catch (BadPaddingException | MechanismRefusedException e) {
            throw new InvalidKeyException("The key was not wrapped. " + e.getMessage(), e);
        } catch (IOException e) {
            if ((e instanceof Pkcs11Exception ? e : e.getCause()) instanceof Pkcs11Exception refusal
                    && refusal.call() == Call.WRAP_KEY) {
                throw new InvalidKeyException("The key was not wrapped. " + e.getMessage(), e);
            }
            throw Failures.unchecked("Wrapping", e);
        }
    }

    private static byte[] wrapTokenKey(Scheme scheme, RemoteKey key)
            throws IOException, InvalidKeyException, IllegalBlockSizeException {
        if (key.isDestroyed()) {
            throw new InvalidKeyException("The key to wrap has been destroyed");
        }
        if (!key.isExtractable()) {
            throw new InvalidKeyException(
                    "The key to wrap is not extractable. Make it with TokenKeySpec.extractable().");
        }
        return scheme.wrap(key);
    }

    private static byte[] wrapSoftwareKey(Scheme scheme, Key key)
            throws IOException, InvalidKeyException, IllegalBlockSizeException, BadPaddingException {
        byte[] encoded = key.getEncoded();
        if (encoded == null || encoded.length == 0) {
            throw new InvalidKeyException("This " + key.getAlgorithm()
                    + " key has no encoding and is not on a token, so it cannot be wrapped");
        }
        try {
            return wrapBytes(scheme, encoded);
        } finally {
            Arrays.fill(encoded, (byte) 0);
        }
    }

    private static byte[] wrapBytes(Scheme scheme, byte[] encoded)
            throws IOException, InvalidKeyException, IllegalBlockSizeException, BadPaddingException {
        Operation encryption;
        try {
            encryption = scheme.operation();
        } catch (InvalidKeyException cannotEncrypt) {
            return scheme.tokenWrap().wrapBytes(encoded);
        }
        try {
            return encryption.finish(ByteBuffer.wrap(encoded));
        } finally {
            encryption.discard();
        }
    }
}

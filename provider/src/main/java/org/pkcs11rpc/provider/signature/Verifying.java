package org.pkcs11rpc.provider.signature;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.SignatureException;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.provider.engine.KeyChecks;

/** Verifies in the JVM, since that needs no secret. */
final class Verifying implements SignatureOperation.Direct {
    private final SignatureScheme scheme;
    private final PublicKey key;
    private final KeyType keyType;
    private final MessageSink sink;

    Verifying(SignatureScheme scheme, PublicKey key) throws InvalidKeyException {
        this.scheme = scheme;
        this.key = key;
        keyType = KeyChecks.validatePublic(key);
        scheme.check(key, keyType);
        sink = scheme.verifyingSink(key, keyType);
    }

    @Override
    public void update(byte[] input, int offset, int length) throws SignatureException {
        sink.update(input, offset, length);
    }

    @Override
    public boolean verify(byte[] signature) throws SignatureException {
        return scheme.verify(key, keyType, sink.finish(), signature);
    }

    @Override
    public SignatureOperation with(SignatureScheme other) throws InvalidKeyException {
        return new Verifying(other, key);
    }
}

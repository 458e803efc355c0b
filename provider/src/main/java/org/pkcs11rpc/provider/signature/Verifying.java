package org.pkcs11rpc.provider.signature;

import java.security.InvalidKeyException;
import java.security.PublicKey;
import java.security.SignatureException;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.PublicShapes;

/** Verifies in the JVM, since that needs no secret. */
final class Verifying implements Operation.Own {
    private final Scheme scheme;
    private final PublicKey key;
    private final KeyShape shape;
    private final Intake intake;

    Verifying(Scheme scheme, PublicKey key) throws InvalidKeyException {
        this.scheme = scheme;
        this.key = key;
        shape = PublicShapes.of(key);
        scheme.check(key, shape);
        intake = scheme.intake(shape);
    }

    @Override
    public void update(byte[] input, int offset, int length) throws SignatureException {
        intake.update(input, offset, length);
    }

    @Override
    public boolean verify(byte[] signature) throws SignatureException {
        return scheme.verify(key, shape, intake.finish(), signature);
    }

    @Override
    public Operation with(Scheme other) throws InvalidKeyException {
        return new Verifying(other, key);
    }
}

package org.pkcs11rpc.provider.signature;

import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.InvalidParameterException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.SignatureException;
import java.security.SignatureSpi;
import java.security.spec.AlgorithmParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.KeyChecks;

/** The JCA's state machine for every signature algorithm. */
final class SignatureEngine extends SignatureSpi {
    private final EngineContext context;
    private final String algorithm;
    private final SignatureScheme baseScheme;
    private @Nullable AlgorithmParameterSpec parameters;
    private @Nullable SignatureOperation operation;
    private boolean midMessage;

    /** Whether the application named this provider or gave it a token key. If not, verification is delegated. */
    private boolean selectedOnPurpose;

    SignatureEngine(EngineContext context, String algorithm, SignatureScheme baseScheme) {
        this.context = context;
        this.algorithm = algorithm;
        this.baseScheme = baseScheme;
        selectedOnPurpose = context.named();
    }

    @Override
    protected void engineInitSign(PrivateKey key) throws InvalidKeyException {
        engineInitSign(key, null);
    }

    @Override
    protected void engineInitSign(@Nullable PrivateKey given, @Nullable SecureRandom random)
            throws InvalidKeyException {
        setOperation(null);
        PrivateKey key = KeyChecks.requireKey(given);
        if (context.named() || key instanceof RemoteKey) {
            selectedOnPurpose = true;
            operation = new Signing(scheme(), key, context.remote(key));
        } else {
            operation = DelegatedSignature.start(algorithm, delegate -> delegate.initSign(key, random), parameters);
        }
    }

    @Override
    protected void engineInitVerify(@Nullable PublicKey given) throws InvalidKeyException {
        setOperation(null);
        PublicKey key = KeyChecks.requireKey(given);
        operation = selectedOnPurpose
                ? new Verifying(scheme(), key)
                : DelegatedSignature.start(algorithm, delegate -> delegate.initVerify(key), parameters);
    }

    @Override
    protected void engineUpdate(byte input) throws SignatureException {
        engineUpdate(new byte[] {input}, 0, 1);
    }

    @Override
    protected void engineUpdate(byte[] input, int offset, int length) throws SignatureException {
        midMessage = true;
        operation().update(input, offset, length);
    }

    @Override
    protected byte[] engineSign() throws SignatureException {
        midMessage = false;
        return operation().sign();
    }

    @Override
    protected boolean engineVerify(byte[] signature) throws SignatureException {
        midMessage = false;
        return operation().verify(signature);
    }

    /**
     * Unless the provider was named, parameters that come before the key are stored unchecked, because a delegate may
     * accept some that this provider does not.
     */
    @Override
    protected void engineSetParameter(@Nullable AlgorithmParameterSpec given)
            throws InvalidAlgorithmParameterException {
        if (operation instanceof DelegatedSignature delegated) {
            delegated.delegate().setParameter(given);
        } else if (operation instanceof SignatureOperation.Direct direct) {
            SignatureScheme scheme = baseScheme.with(given);
            if (midMessage) {
                throw new InvalidAlgorithmParameterException("Set parameters before the first update of a message");
            }
            try {
                setOperation(direct.with(scheme));
            } catch (InvalidKeyException e) {
                throw new InvalidAlgorithmParameterException(e.getMessage(), e);
            }
        } else if (context.named()) {
            baseScheme.with(given);
        }
        parameters = given;
    }

    @Override
    protected @Nullable AlgorithmParameters engineGetParameters() {
        try {
            return operation instanceof DelegatedSignature delegated
                    ? delegated.delegate().getParameters()
                    : scheme().parameters();
        } catch (InvalidKeyException unsupportedParameters) {
            return null;
        }
    }

    @Override
    @Deprecated
    protected void engineSetParameter(String name, Object value) {
        throw new InvalidParameterException("Use setParameter(AlgorithmParameterSpec)");
    }

    @Override
    @Deprecated
    protected Object engineGetParameter(String name) {
        throw new InvalidParameterException("Use getParameters()");
    }

    private SignatureScheme scheme() throws InvalidKeyException {
        try {
            return parameters == null ? baseScheme : baseScheme.with(parameters);
        } catch (InvalidAlgorithmParameterException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    /** A {@code Signature} stays initialised when a later init fails, but the previous key must not be used then. */
    private SignatureOperation operation() throws SignatureException {
        if (operation == null) {
            throw new SignatureException("The last init of this signature failed; initialise it again");
        }
        return operation;
    }

    private void setOperation(@Nullable SignatureOperation next) {
        if (operation != null) {
            operation.abandon();
        }
        operation = next;
        midMessage = false;
    }
}

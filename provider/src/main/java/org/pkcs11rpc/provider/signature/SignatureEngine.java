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

/** The JCA's state machine for every signature algorithm. */
final class SignatureEngine extends SignatureSpi {
    private final EngineContext context;
    private final String algorithm;
    private final SignatureScheme bare;
    private @Nullable AlgorithmParameterSpec parameters;
    private @Nullable SignatureOperation operation;
    private boolean midMessage;

    /** Whether the application or a token key chose us. If neither did, we only stand in the way of another provider. */
    private boolean wanted;

    SignatureEngine(EngineContext context, String algorithm, SignatureScheme bare) {
        this.context = context;
        this.algorithm = algorithm;
        this.bare = bare;
        wanted = context.named();
    }

    @Override
    protected void engineInitSign(PrivateKey key) throws InvalidKeyException {
        engineInitSign(key, null);
    }

    @Override
    protected void engineInitSign(@Nullable PrivateKey key, @Nullable SecureRandom random) throws InvalidKeyException {
        replace(null);
        if (key == null) {
            throw new InvalidKeyException("The key is null");
        } else if (context.named() || key instanceof RemoteKey) {
            wanted = true;
            operation = new Signing(scheme(), key, context.remote(key));
        } else {
            operation = DelegatedSignature.signing(algorithm, key, random, parameters);
        }
    }

    @Override
    protected void engineInitVerify(@Nullable PublicKey key) throws InvalidKeyException {
        replace(null);
        if (key == null) {
            throw new InvalidKeyException("The key is null");
        }
        operation = wanted ? new Verifying(scheme(), key) : DelegatedSignature.verifying(algorithm, key, parameters);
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

    /** Until it is known whose key this is for, parameters are only kept: another provider may take some that we do not. */
    @Override
    protected void engineSetParameter(@Nullable AlgorithmParameterSpec given)
            throws InvalidAlgorithmParameterException {
        if (operation instanceof DelegatedSignature other) {
            other.delegate().setParameter(given);
        } else if (operation instanceof SignatureOperation.Own own) {
            SignatureScheme scheme = bare.with(given);
            if (midMessage) {
                throw new InvalidAlgorithmParameterException("Set parameters before the first update of a message");
            }
            try {
                replace(own.with(scheme));
            } catch (InvalidKeyException e) {
                throw new InvalidAlgorithmParameterException(e.getMessage(), e);
            }
        } else if (context.named()) {
            bare.with(given);
        }
        parameters = given;
    }

    @Override
    protected @Nullable AlgorithmParameters engineGetParameters() {
        try {
            return operation instanceof DelegatedSignature other
                    ? other.delegate().getParameters()
                    : scheme().parameters();
        } catch (InvalidKeyException notOurs) {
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
            return parameters == null ? bare : bare.with(parameters);
        } catch (InvalidAlgorithmParameterException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    /** The JCA keeps its earlier state when an init fails, but the earlier key must not sign in place of the new one. */
    private SignatureOperation operation() throws SignatureException {
        if (operation == null) {
            throw new SignatureException("The last init of this signature failed; initialise it again");
        }
        return operation;
    }

    private void replace(@Nullable SignatureOperation next) {
        if (operation != null) {
            operation.abandon();
        }
        operation = next;
        midMessage = false;
    }
}

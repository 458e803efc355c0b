package org.pkcs11rpc.provider.mac;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Optional;
import javax.crypto.Mac;
import javax.crypto.MacSpi;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.KeyChecks;
import org.pkcs11rpc.provider.engine.MessageSigner;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/** The JCA state machine for every MAC. After {@code init}, the JCA allows only unchecked exceptions. */
abstract class MacEngine extends MacSpi {
    private final EngineContext context;
    private final MechanismType type;
    private final int macBytes;
    private @Nullable MessageSigner signer;
    private @Nullable Mac delegate;

    MacEngine(EngineContext context, MechanismType type, int macBytes) {
        this.context = context;
        this.type = type;
        this.macBytes = macBytes;
    }

    /** Refuses a secret key of the wrong type or length. */
    abstract void check(RemoteKey key, SecretKeyType keyType) throws InvalidKeyException;

    /** The JDK's MAC, initialised, if the key is one of {@link EngineContext#leavesToJdk} and the JDK has this algorithm. */
    Optional<Mac> delegateFor(@Nullable Key key) throws InvalidKeyException {
        return Optional.empty();
    }

    /** Returns a software key that gives the same MAC, in the form that tokens are most likely to accept. */
    Key importable(SecretKey key) throws InvalidKeyException {
        return key;
    }

    @Override
    protected final int engineGetMacLength() {
        return macBytes;
    }

    @Override
    protected final void engineInit(@Nullable Key key, @Nullable AlgorithmParameterSpec parameters)
            throws InvalidKeyException, InvalidAlgorithmParameterException {
        engineReset();
        signer = null;
        delegate = null;
        if (parameters != null) {
            throw new InvalidAlgorithmParameterException("This MAC takes no parameters");
        }
        delegate = delegateFor(key).orElse(null);
        if (delegate != null) {
            return;
        }
        RemoteKey remote = context.remote(
                key instanceof SecretKey secret && !(key instanceof RemoteKey) ? importable(secret) : key);
        if (!(remote.keyType() instanceof SecretKeyType keyType)) {
            throw new InvalidKeyException("A MAC needs a secret key, and this one is " + remote.getAlgorithm());
        }
        check(remote, keyType);
        KeyChecks.requireSupported(remote.whyUnsupported(Use.SIGN, type));
        signer = new MessageSigner(remote, Mechanism.of(type));
    }

    @Override
    protected final void engineUpdate(byte input) {
        engineUpdate(new byte[] {input}, 0, 1);
    }

    @Override
    protected final void engineUpdate(byte[] input, int offset, int length) {
        if (delegate != null) {
            delegate.update(input, offset, length);
            return;
        }
        try {
            signer().update(input, offset, length);
        } catch (IOException e) {
            throw new ProviderException(e.getMessage(), e);
        }
    }

    @Override
    protected final byte[] engineDoFinal() {
        if (delegate != null) {
            return delegate.doFinal();
        }
        try {
            byte[] mac = signer().finish();
            if (mac.length != macBytes) {
                throw new ProviderException("The token's " + type + " has " + mac.length + " bytes, not " + macBytes);
            }
            return mac;
        } catch (IOException e) {
            throw new ProviderException(e.getMessage(), e);
        }
    }

    @Override
    protected final void engineReset() {
        if (signer != null) {
            signer.reset();
        } else if (delegate != null) {
            delegate.reset();
        }
    }

    /** A {@code Mac} stays initialised when a later init fails, but the previous key must not be used then. */
    private MessageSigner signer() {
        if (signer == null) {
            throw new IllegalStateException("The last init of this MAC failed; initialise it again");
        }
        return signer;
    }
}

package org.pkcs11rpc.provider.agreement;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.NoSuchAlgorithmException;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.Supplier;
import javax.crypto.KeyAgreementSpi;
import javax.crypto.SecretKey;
import javax.crypto.ShortBufferException;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.ModernCurve;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.PublicShapes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/**
 * The JCA's state machine for every key agreement. Only {@code generateSecret} reaches the token.
 *
 * @param <S> the shape of the algorithm's keys
 */
abstract class AgreementEngine<S extends KeyShape> extends KeyAgreementSpi {
    private static final String PREMASTER = "TlsPremasterSecret";

    private record Party<S>(RemoteKey key, S shape) {}

    private final EngineContext context;
    private final MechanismType type;
    private @Nullable Party<S> own;
    private @Nullable Mechanism peer;

    AgreementEngine(EngineContext context, MechanismType type) {
        this.context = context;
        this.type = type;
    }

    /** Refuses a private key of the wrong type. */
    abstract S require(KeyShape shape) throws InvalidKeyException;

    /** Whether these parameters spell out the key's own domain, which is all that they may do. */
    abstract boolean describes(AlgorithmParameterSpec parameters, S shape);

    /** Validates the peer's key, which is known to claim this shape, and gives the mechanism's parameter for it. */
    abstract Parameter validate(PublicKey peer, S shape) throws InvalidKeyException;

    abstract int secretBytes(S shape);

    /** Refuses a secret that no honest peer leads to. */
    void checkSecret(byte[] secret, S shape) {}

    /** The secret as TLS wants it. */
    byte[] premaster(byte[] secret) {
        return secret;
    }

    /** The result of a phase that is not the last, from the function that derives its secret. */
    Key intermediate(Supplier<byte[]> secret, S shape) throws InvalidKeyException {
        throw new IllegalStateException("This agreement is between two parties, so lastPhase must be true");
    }

    @Override
    protected final void engineInit(@Nullable Key key, @Nullable SecureRandom random) throws InvalidKeyException {
        own = null;
        peer = null;
        RemoteKey remote = context.remote(key);
        S shape = require(remote.shape());
        Optional<String> obstacle = remote.obstacle(Use.DERIVE, type);
        if (obstacle.isPresent()) {
            throw new InvalidKeyException(obstacle.get());
        }
        own = new Party<>(remote, shape);
    }

    @Override
    protected final void engineInit(
            @Nullable Key key, @Nullable AlgorithmParameterSpec parameters, @Nullable SecureRandom random)
            throws InvalidKeyException, InvalidAlgorithmParameterException {
        engineInit(key, random);
        if (parameters != null && !describes(parameters, own().shape())) {
            own = null;
            throw new InvalidAlgorithmParameterException("This agreement takes no parameters but those of its key");
        }
    }

    @Override
    protected final @Nullable Key engineDoPhase(@Nullable Key key, boolean lastPhase) throws InvalidKeyException {
        S shape = own().shape();
        peer = null;
        KeyShape theirs = PublicShapes.of(key);
        if (!(key instanceof PublicKey publicKey) || !theirs.equals(shape)) {
            throw new InvalidKeyException(
                    "The peer's key must be of the same " + (shape instanceof KeyShape.Dh ? "group" : "curve")
                            + " as ours. It is " + describe(theirs) + ", and ours is " + describe(shape));
        }
        Mechanism mechanism = new Mechanism(type, validate(publicKey, shape));
        if (!lastPhase) {
            return intermediate(() -> deriveBytes(mechanism), shape);
        }
        peer = mechanism;
        return null;
    }

    @Override
    protected final byte[] engineGenerateSecret() {
        return deriveBytes(takePeer());
    }

    @Override
    protected final int engineGenerateSecret(byte[] output, int offset) throws ShortBufferException {
        int bytes = secretBytes(own().shape());
        if (offset < 0 || output.length - offset < bytes) {
            throw new ShortBufferException(
                    "The secret needs " + bytes + " bytes, and there is room for " + (output.length - offset));
        }
        byte[] secret = engineGenerateSecret();
        System.arraycopy(secret, 0, output, offset, bytes);
        Arrays.fill(secret, (byte) 0);
        return bytes;
    }

    @Override
    protected final SecretKey engineGenerateSecret(@Nullable String algorithm) throws NoSuchAlgorithmException {
        if (PREMASTER.equalsIgnoreCase(algorithm)) {
            byte[] secret = premaster(engineGenerateSecret());
            SecretKey key = new SecretKeySpec(secret, PREMASTER);
            Arrays.fill(secret, (byte) 0);
            return key;
        }
        Party<S> party = own();
        KeyShape.Secret shape = keyShape(algorithm, secretBytes(party.shape()));
        return (SecretKey) derive(takePeer(), mechanism -> party.key().deriveKey(mechanism, shape));
    }

    /** The whole secret, or for AES the longest key that it fills. */
    private static KeyShape.Secret keyShape(@Nullable String algorithm, int secretBytes)
            throws NoSuchAlgorithmException {
        KeyShape.Secret whole = new KeyShape.Secret(String.valueOf(algorithm), secretBytes);
        if (!whole.isSupported()) {
            throw new NoSuchAlgorithmException("A key of the type " + algorithm
                    + " cannot be derived. Use AES, HmacSHA256 or the like, Generic or " + PREMASTER);
        }
        return whole.isAes() ? new KeyShape.Secret(KeyShape.Secret.AES, Math.min(32, secretBytes / 8 * 8)) : whole;
    }

    private byte[] deriveBytes(Mechanism withPeer) {
        Party<S> party = own();
        byte[] secret = derive(withPeer, mechanism -> party.key().deriveBytes(mechanism, secretBytes(party.shape())));
        checkSecret(secret, party.shape());
        return secret;
    }

    private static <T> T derive(Mechanism mechanism, AmbiguousPoints.Derivation<T> derivation) {
        try {
            return AmbiguousPoints.derive(mechanism, derivation);
        } catch (IOException e) {
            throw new ProviderException(e.getMessage(), e);
        }
    }

    private Party<S> own() {
        if (own == null) {
            throw new IllegalStateException("This agreement has no key. Call init first");
        }
        return own;
    }

    private Mechanism takePeer() {
        Mechanism taken = peer;
        if (taken == null) {
            throw new IllegalStateException(
                    "This agreement has no peer. Call doPhase, with lastPhase true, for each secret");
        }
        peer = null;
        return taken;
    }

    static String describe(KeyShape shape) {
        return shape instanceof KeyShape.Dh dh
                ? "DH in a group of " + dh.prime().bitLength() + " bits"
                : shape instanceof Curve || shape instanceof ModernCurve ? shape.toString() : shape.algorithm();
    }
}

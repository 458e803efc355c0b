package org.pkcs11rpc.provider.cipher;

import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.security.interfaces.RSAKey;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Optional;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.CipherSpi;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.NoSuchPaddingException;
import javax.crypto.ShortBufferException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.provider.engine.KeyChecks;

/**
 * The {@code CipherSpi} for every mode. All output is computed before any is written, so input and output buffers may
 * overlap in any way.
 */
class CipherEngine extends CipherSpi {
    private final EngineContext context;
    private final Transformation transformation;
    private final Mode mode;
    private @Nullable CipherState state;
    private @Nullable AlgorithmParameterSpec parameters;
    private Unwrapping.@Nullable Target target;

    CipherEngine(EngineContext context, Transformation transformation, Mode mode) {
        this.context = context;
        this.transformation = transformation;
        this.mode = mode;
    }

    @Override
    protected void engineSetMode(String name) throws NoSuchAlgorithmException {
        if (!transformation.hasPart(Transformation.MODE, name)) {
            throw new NoSuchAlgorithmException("The mode " + name + " is not offered, or not with this padding");
        }
    }

    @Override
    protected void engineSetPadding(String name) throws NoSuchPaddingException {
        if (!transformation.hasPart(Transformation.PADDING, name)) {
            throw new NoSuchPaddingException("The padding " + name + " is not offered");
        }
    }

    @Override
    protected void engineInit(int opmode, @Nullable Key key, @Nullable SecureRandom random) throws InvalidKeyException {
        try {
            engineInit(opmode, key, (AlgorithmParameterSpec) null, random);
        } catch (InvalidAlgorithmParameterException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    @Override
    protected void engineInit(
            int opmode, @Nullable Key key, @Nullable AlgorithmParameters given, @Nullable SecureRandom random)
            throws InvalidKeyException, InvalidAlgorithmParameterException {
        engineInit(opmode, key, given == null ? null : Parameters.toSpec(given), random);
    }

    @Override
    protected void engineInit(
            int opmode, @Nullable Key key, @Nullable AlgorithmParameterSpec given, @Nullable SecureRandom random)
            throws InvalidKeyException, InvalidAlgorithmParameterException {
        reset();
        Key checked = KeyChecks.requireKey(key);
        boolean encrypting = opmode == Cipher.ENCRYPT_MODE || opmode == Cipher.WRAP_MODE;
        SecureRandom source = random != null ? random : new SecureRandom();
        Optional<TokenKeySpec> keySpec = keySpecIn(opmode, given);
        AlgorithmParameterSpec asked =
                keySpec.isPresent() ? keySpec.get().parameters().orElse(null) : given;
        AlgorithmParameterSpec chosen = asked != null ? asked : mode.defaultParameters(encrypting, source);
        KeyedCipher cipher = mode.init(new InitArguments(context, transformation, encrypting, checked, chosen, source));
        target = opmode == Cipher.UNWRAP_MODE ? Unwrapping.Target.of(context, checked, keySpec) : null;
        state = new CipherState(cipher, encrypting, opmode == Cipher.WRAP_MODE || opmode == Cipher.UNWRAP_MODE);
        parameters = chosen;
    }

    /** Ends the current message, and forgets the key. */
    final void reset() {
        if (state != null) {
            state.abandon();
            state = null;
        }
    }

    private static Optional<TokenKeySpec> keySpecIn(int opmode, @Nullable AlgorithmParameterSpec given)
            throws InvalidAlgorithmParameterException {
        if (!(given instanceof TokenKeySpec spec)) {
            return Optional.empty();
        }
        if (opmode != Cipher.UNWRAP_MODE) {
            throw new InvalidAlgorithmParameterException("A cipher takes a TokenKeySpec only to unwrap");
        }
        if (spec.size().isPresent() || spec.key().isPresent()) {
            throw new InvalidAlgorithmParameterException("The wrapped key has its own size and value. To unwrap, use"
                    + " TokenKeySpec.defaults(), or TokenKeySpec.ofParameters with the cipher's parameters");
        }
        return Optional.of(spec);
    }

    @Override
    protected int engineGetBlockSize() {
        return mode.blockBytes();
    }

    @Override
    protected int engineGetKeySize(Key key) throws InvalidKeyException {
        if (key instanceof RSAKey rsa) {
            return rsa.getModulus().bitLength();
        } else if (context.remote(key).keyType() instanceof SecretKeyType secret) {
            return secret.bytes() != 0 ? 8 * secret.bytes() : 256;
        }
        throw new InvalidKeyException("No cipher takes this " + key.getAlgorithm() + " key");
    }

    @Override
    protected int engineGetOutputSize(int inputBytes) {
        return state().outputSize(inputBytes);
    }

    @Override
    protected byte @Nullable [] engineGetIV() {
        return Parameters.ivOf(parameters);
    }

    /** Before the first init, each call returns new parameters, as in SunJCE. Some programs get their IV this way. */
    @Override
    protected @Nullable AlgorithmParameters engineGetParameters() {
        AlgorithmParameterSpec spec =
                parameters != null ? parameters : mode.defaultParameters(true, new SecureRandom());
        return spec == null ? null : Parameters.fromSpec(spec);
    }

    @Override
    protected void engineUpdateAAD(byte[] aad, int offset, int length) {
        engineUpdateAAD(ByteBuffer.wrap(aad, offset, length));
    }

    @Override
    protected void engineUpdateAAD(ByteBuffer aad) {
        state().updateAad(aad);
    }

    @Override
    protected byte[] engineUpdate(byte[] input, int offset, int length) {
        return state().update(inputOf(input, offset, length));
    }

    @Override
    protected int engineUpdate(byte[] input, int offset, int length, byte @Nullable [] output, int outputOffset)
            throws ShortBufferException {
        return engineUpdate(inputOf(input, offset, length), outputOf(output, outputOffset));
    }

    @Override
    protected int engineUpdate(ByteBuffer input, ByteBuffer output) throws ShortBufferException {
        return state().update(input, output);
    }

    @Override
    protected byte[] engineDoFinal(byte @Nullable [] input, int offset, int length)
            throws IllegalBlockSizeException, BadPaddingException {
        return state().finish(inputOf(input, offset, length));
    }

    @Override
    protected int engineDoFinal(
            byte @Nullable [] input, int offset, int length, byte @Nullable [] output, int outputOffset)
            throws ShortBufferException, IllegalBlockSizeException, BadPaddingException {
        return engineDoFinal(inputOf(input, offset, length), outputOf(output, outputOffset));
    }

    @Override
    protected int engineDoFinal(ByteBuffer input, ByteBuffer output)
            throws ShortBufferException, IllegalBlockSizeException, BadPaddingException {
        return state().finish(input, output);
    }

    @Override
    protected byte[] engineWrap(@Nullable Key key) throws IllegalBlockSizeException, InvalidKeyException {
        if (key == null) {
            throw new InvalidKeyException("The key to wrap is null");
        }
        return Wrapping.wrap(state().claimCipher(), key);
    }

    @Override
    protected Key engineUnwrap(byte[] wrapped, String algorithm, int type)
            throws InvalidKeyException, NoSuchAlgorithmException {
        return new Unwrapping(state().claimCipher(), requireNonNull(target), algorithm, type).unwrap(wrapped);
    }

    private CipherState state() {
        if (state == null) {
            throw new IllegalStateException("The cipher is not initialised");
        }
        return state;
    }

    private static ByteBuffer inputOf(byte @Nullable [] input, int offset, int length) {
        return input == null ? ByteBuffer.allocate(0) : ByteBuffer.wrap(input, offset, length);
    }

    private static ByteBuffer outputOf(byte @Nullable [] output, int offset) {
        return output == null || offset > output.length
                ? ByteBuffer.allocate(0)
                : ByteBuffer.wrap(output, offset, output.length - offset);
    }
}

package org.pkcs11rpc.provider.cipher;

import java.nio.ByteBuffer;
import java.security.AlgorithmParameters;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.security.interfaces.RSAKey;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.BadPaddingException;
import javax.crypto.Cipher;
import javax.crypto.CipherSpi;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.NoSuchPaddingException;
import javax.crypto.ShortBufferException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.provider.engine.EngineContext;

/** The JCA's contract, for every mode. Output is complete before any is written, so buffers may overlap in any way. */
final class CipherEngine extends CipherSpi {
    private final EngineContext context;
    private final Transformation transformation;
    private final Mode mode;
    private @Nullable Messages messages;
    private @Nullable AlgorithmParameterSpec parameters;

    CipherEngine(EngineContext context, Transformation transformation, Mode mode) {
        this.context = context;
        this.transformation = transformation;
        this.mode = mode;
    }

    @Override
    protected void engineSetMode(String name) throws NoSuchAlgorithmException {
        transformation.requireMode(name);
    }

    @Override
    protected void engineSetPadding(String name) throws NoSuchPaddingException {
        transformation.requirePadding(name);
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
        if (messages != null) {
            messages.abandon();
            messages = null;
        }
        if (key == null) {
            throw new InvalidKeyException("The key is null");
        }
        boolean forward = opmode == Cipher.ENCRYPT_MODE || opmode == Cipher.WRAP_MODE;
        SecureRandom source = random != null ? random : new SecureRandom();
        AlgorithmParameterSpec chosen = given != null ? given : mode.defaultParameters(forward, source);
        Scheme scheme = mode.init(new Init(context, transformation, forward, key, chosen, source));
        messages = opmode == Cipher.WRAP_MODE || opmode == Cipher.UNWRAP_MODE
                ? Messages.ofKeys(scheme, forward)
                : Messages.ofData(scheme, forward);
        parameters = chosen;
    }

    @Override
    protected int engineGetBlockSize() {
        return mode.blockBytes();
    }

    @Override
    protected int engineGetKeySize(Key key) throws InvalidKeyException {
        if (key instanceof RSAKey rsa) {
            return rsa.getModulus().bitLength();
        } else if (context.remote(key).shape() instanceof KeyShape.Secret secret) {
            return secret.bytes() != 0 ? 8 * secret.bytes() : 256;
        }
        throw new InvalidKeyException("No cipher takes this " + key.getAlgorithm() + " key");
    }

    @Override
    protected int engineGetOutputSize(int inputBytes) {
        return messages().outputSize(inputBytes);
    }

    @Override
    protected byte @Nullable [] engineGetIV() {
        return Parameters.ivOf(parameters);
    }

    /** Before the first init these are fresh each time, as in SunJCE: some programs get their IV so. */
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
        messages().updateAad(aad);
    }

    @Override
    protected byte[] engineUpdate(byte[] input, int offset, int length) {
        return messages().update(inputOf(input, offset, length));
    }

    @Override
    protected int engineUpdate(byte[] input, int offset, int length, byte @Nullable [] output, int outputOffset)
            throws ShortBufferException {
        return engineUpdate(inputOf(input, offset, length), outputOf(output, outputOffset));
    }

    @Override
    protected int engineUpdate(ByteBuffer input, ByteBuffer output) throws ShortBufferException {
        return messages().update(input, output);
    }

    @Override
    protected byte[] engineDoFinal(byte @Nullable [] input, int offset, int length)
            throws IllegalBlockSizeException, BadPaddingException {
        return messages().finish(inputOf(input, offset, length));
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
        return messages().finish(input, output);
    }

    @Override
    protected byte[] engineWrap(@Nullable Key key) throws IllegalBlockSizeException, InvalidKeyException {
        if (key == null) {
            throw new InvalidKeyException("The key to wrap is null");
        }
        return Wrapping.wrap(messages().claimScheme(), key);
    }

    @Override
    protected Key engineUnwrap(byte[] wrapped, String algorithm, int type)
            throws InvalidKeyException, NoSuchAlgorithmException {
        return Unwrapping.of(messages().claimScheme(), algorithm, type).unwrap(wrapped);
    }

    private Messages messages() {
        if (messages == null) {
            throw new IllegalStateException("The cipher is not initialised");
        }
        return messages;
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

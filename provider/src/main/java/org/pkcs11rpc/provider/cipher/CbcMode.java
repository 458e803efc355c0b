package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import javax.crypto.IllegalBlockSizeException;
import javax.crypto.spec.IvParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/** AES in CBC mode. */
record CbcMode(Padding padding) implements Mode {
    @Override
    public @Nullable AlgorithmParameterSpec defaultParameters(boolean forward, SecureRandom random) {
        return forward ? new IvParameterSpec(Parameters.randomIv(AES_BLOCK_BYTES, random)) : null;
    }

    @Override
    public KeyedCipher init(InitArguments init) throws InvalidKeyException, InvalidAlgorithmParameterException {
        return new Keyed(init, padding);
    }

    /** The last block of ciphertext is the next chunk's IV. */
    private record Chain(Mechanism mechanism, boolean forward) implements ChainingState {
        @Override
        public ChainingState after(byte[] input, byte[] output, int length) {
            byte[] ciphertext = forward ? output : input;
            byte[] iv = Arrays.copyOfRange(ciphertext, ciphertext.length - AES_BLOCK_BYTES, ciphertext.length);
            return new Chain(Mechanism.of(MechanismType.AES_CBC, iv), forward);
        }
    }

    private static final class Keyed extends AesCipher {
        private final Padding padding;
        private final Mechanism plain;
        private final Mechanism padded;

        Keyed(InitArguments init, Padding padding) throws InvalidKeyException, InvalidAlgorithmParameterException {
            super(init);
            this.padding = padding;
            this.plain = Mechanism.of(MechanismType.AES_CBC, init.iv());
            this.padded = Mechanism.of(MechanismType.AES_CBC_PAD, init.iv());
        }

        /** A token that has only CBC with padding cannot continue a message, so it gets the whole at once. */
        @Override
        public CipherOperation operation() throws InvalidKeyException {
            if (padding == Padding.PKCS5 && !canCipher(plain) && canCipher(padded)) {
                return init.forward()
                        ? new OneShotOperation(bytes -> padding.paddedSize(bytes, AES_BLOCK_BYTES), this::encrypt)
                        : new OneShotOperation(bytes -> bytes, this::decrypt);
            }
            return streaming(new Chain(plain, init.forward()), padding);
        }

        @Override
        public TokenWrap tokenWrap() throws InvalidKeyException {
            return switch (padding) {
                case NONE -> TokenWrap.of(key, init.wrapUse(), plain, AES_BLOCK_BYTES);
                case PKCS5 -> TokenWrap.of(key, init.wrapUse(), padded, 1);
                case ISO10126 -> throw noTokenWrap();
            };
        }

        private byte[] encrypt(byte[] plaintext) throws IOException {
            return CipherErrors.requireLength(
                    key.encrypt(padded, plaintext), padding.paddedSize(plaintext.length, AES_BLOCK_BYTES));
        }

        private byte[] decrypt(byte[] ciphertext) throws IOException, IllegalBlockSizeException {
            if (ciphertext.length % AES_BLOCK_BYTES != 0) {
                throw new IllegalBlockSizeException("The input's length must be a multiple of 16 bytes");
            }
            return ciphertext.length == 0 ? new byte[0] : key.decrypt(padded, ciphertext);
        }
    }
}

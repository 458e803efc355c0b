package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.math.BigInteger;
import java.security.InvalidKeyException;
import java.security.SecureRandom;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.bouncycastle.crypto.AsymmetricBlockCipher;
import org.bouncycastle.crypto.CipherParameters;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.params.AsymmetricKeyParameter;
import org.bouncycastle.crypto.params.ParametersWithRandom;
import org.bouncycastle.util.BigIntegers;

/** Converts between messages and blocks of one modulus's length. What is done with a block is up to the scheme. */
final class RsaBlocks {
    private final BigInteger modulus;
    private final RsaPadding padding;
    private final SecureRandom random;

    RsaBlocks(BigInteger modulus, RsaPadding padding, SecureRandom random) throws InvalidKeyException {
        this.modulus = modulus;
        this.padding = padding;
        this.random = random;
        if (bytes() <= padding.overheadBytes()) {
            throw new InvalidKeyException("A key of " + modulus.bitLength() + " bits is too short for this padding");
        }
    }

    int bytes() {
        return (modulus.bitLength() + 7) / 8;
    }

    RsaPadding padding() {
        return padding;
    }

    void requireFits(byte[] message) throws IllegalBlockSizeException {
        requireAtMost(bytes() - padding.overheadBytes(), message);
    }

    /** A number as a block. Like SunJCE, this takes one that has lost its leading zeros. */
    byte[] block(byte[] number) throws IllegalBlockSizeException, BadPaddingException {
        requireAtMost(bytes(), number);
        byte[] block = RsaPadding.widen(number, bytes());
        if (Arrays.compareUnsigned(block, BigIntegers.asUnsignedByteArray(modulus)) >= 0) {
            throw new BadPaddingException("The input, as a number, must be less than the modulus");
        }
        return block;
    }

    /** Pads a message, applies the key to the block, and wipes that. */
    byte[] padThen(byte[] message, boolean privateKey, OneShotOperation.Step rawRsa)
            throws IOException, IllegalBlockSizeException, BadPaddingException {
        requireFits(message);
        byte[] padded = code(true, privateKey, message);
        byte[] block = block(padded);
        try {
            return rawRsa.apply(block);
        } finally {
            Arrays.fill(padded, (byte) 0);
            Arrays.fill(block, (byte) 0);
        }
    }

    /** Takes the block over. Its first byte is looked at last: to fail early on that is Manger's oracle. */
    byte[] unpad(byte[] block, boolean privateKey) throws BadPaddingException {
        if (padding instanceof RsaPadding.None) {
            return block;
        }
        byte[] rest = Arrays.copyOfRange(block, 1, block.length);
        try {
            byte[] message = code(false, privateKey, rest);
            if (block[0] != 0) {
                Arrays.fill(message, (byte) 0);
                throw new BadPaddingException();
            }
            return message;
        } finally {
            Arrays.fill(rest, (byte) 0);
            Arrays.fill(block, (byte) 0);
        }
    }

    private byte[] code(boolean encode, boolean privateKey, byte[] input) throws BadPaddingException {
        Identity identity = new Identity(bytes() - 1);
        AsymmetricBlockCipher coder = padding.around(identity).orElse(identity);
        coder.init(encode, new ParametersWithRandom(new AsymmetricKeyParameter(privateKey), random));
        try {
            return coder.processBlock(input, 0, input.length);
        } catch (InvalidCipherTextException e) {
            throw new BadPaddingException();
        }
    }

    private static void requireAtMost(int limit, byte[] input) throws IllegalBlockSizeException {
        if (input.length > limit) {
            throw new IllegalBlockSizeException(
                    "The input has " + input.length + " bytes; with this key and padding it may have " + limit);
        }
    }

    /** Stands where Bouncy Castle's paddings expect RSA. They leave out a block's leading zero. */
    private record Identity(int blockBytes) implements AsymmetricBlockCipher {
        @Override
        public void init(boolean forEncryption, CipherParameters parameters) {}

        @Override
        public int getInputBlockSize() {
            return blockBytes;
        }

        @Override
        public int getOutputBlockSize() {
            return blockBytes;
        }

        @Override
        public byte[] processBlock(byte[] input, int offset, int length) {
            return Arrays.copyOfRange(input, offset, offset + length);
        }
    }
}

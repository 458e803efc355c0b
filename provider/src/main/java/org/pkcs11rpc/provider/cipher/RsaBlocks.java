package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.math.BigInteger;
import java.security.SecureRandom;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.bouncycastle.crypto.AsymmetricBlockCipher;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.params.AsymmetricKeyParameter;
import org.bouncycastle.crypto.params.ParametersWithRandom;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.provider.engine.RawRsa;

/** Pads messages to blocks as long as the modulus, and unpads them. The caller applies the RSA key. */
record RsaBlocks(BigInteger modulus, RsaPadding padding, SecureRandom random) {

    int bytes() {
        return (modulus.bitLength() + 7) / 8;
    }

    void requireFits(byte[] message) throws IllegalBlockSizeException {
        requireAtMost(bytes() - padding.overheadBytes(), message);
    }

    /** Converts a number to a block. As in SunJCE, its leading zeros may be missing. */
    byte[] block(byte[] number) throws IllegalBlockSizeException, BadPaddingException {
        requireAtMost(bytes(), number);
        byte[] block = RawRsa.leftPad(number, bytes());
        if (Arrays.compareUnsigned(block, BigIntegers.asUnsignedByteArray(modulus)) >= 0) {
            throw new BadPaddingException("The input, as a number, must be less than the modulus");
        }
        return block;
    }

    /** Pads a message, applies {@code rawRsa} to the block, and then wipes the block. */
    byte[] padAndApply(byte[] message, boolean privateKey, OneShotOperation.Step rawRsa)
            throws IOException, IllegalBlockSizeException, BadPaddingException {
        requireFits(message);
        byte[] padded = applyPadding(true, privateKey, message);
        byte[] block = block(padded);
        try {
            return rawRsa.apply(block);
        } finally {
            Arrays.fill(padded, (byte) 0);
            Arrays.fill(block, (byte) 0);
        }
    }

    /**
     * Returns the message, and wipes {@code block} unless it is the result. The first byte is checked last, because
     * failing early on it would create the oracle for Manger's attack.
     */
    byte[] unpad(byte[] block, boolean privateKey) throws BadPaddingException {
        if (padding instanceof RsaPadding.None) {
            return block;
        }
        byte[] rest = Arrays.copyOfRange(block, 1, block.length);
        try {
            byte[] message = applyPadding(false, privateKey, rest);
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

    private byte[] applyPadding(boolean encode, boolean privateKey, byte[] input) throws BadPaddingException {
        // Bouncy Castle's paddings leave out a block's leading zero.
        AsymmetricBlockCipher coder = padding.around(new RawRsa.Identity(bytes() - 1, bytes() - 1));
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
}

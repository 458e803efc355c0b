package org.pkcs11rpc.provider.cipher;

import java.security.SecureRandom;
import java.util.Arrays;
import javax.crypto.BadPaddingException;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.paddings.BlockCipherPadding;
import org.bouncycastle.crypto.paddings.ISO10126d2Padding;
import org.bouncycastle.crypto.paddings.PKCS7Padding;

/** Block paddings, which are added and removed in the JVM. */
enum Padding {
    NONE,
    PKCS5,
    ISO10126;

    int paddedSize(int bytes, int blockBytes) {
        return this == NONE ? bytes : Math.addExact(bytes - bytes % blockBytes, blockBytes);
    }

    /** Writes the padding after the first {@code bytes} of an array whose length is {@link #paddedSize}. */
    void pad(byte[] padded, int bytes, int blockBytes, SecureRandom random) {
        byte[] padding = after(bytes, blockBytes, random);
        System.arraycopy(padding, 0, padded, bytes, padding.length);
    }

    /** The padding that follows a message of this length. */
    byte[] after(int bytes, int blockBytes, SecureRandom random) {
        if (this == NONE) {
            return new byte[0];
        }
        byte[] block = new byte[blockBytes];
        BlockCipherPadding padding = padding();
        padding.init(random);
        padding.addPadding(block, bytes % blockBytes);
        return Arrays.copyOfRange(block, bytes % blockBytes, blockBytes);
    }

    /** Returns the message, and wipes {@code padded} unless it is the result. Empty input is valid, as in SunJCE. */
    byte[] unpad(byte[] padded, int blockBytes) throws BadPaddingException {
        if (this == NONE || padded.length == 0) {
            return padded;
        }
        byte[] block = Arrays.copyOfRange(padded, padded.length - blockBytes, padded.length);
        try {
            return Arrays.copyOf(padded, padded.length - padding().padCount(block));
        } catch (InvalidCipherTextException e) {
            throw new BadPaddingException();
        } finally {
            Arrays.fill(block, (byte) 0);
            Arrays.fill(padded, (byte) 0);
        }
    }

    private BlockCipherPadding padding() {
        return this == PKCS5 ? new PKCS7Padding() : new ISO10126d2Padding();
    }
}

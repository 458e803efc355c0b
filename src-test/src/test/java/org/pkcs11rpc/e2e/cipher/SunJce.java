package org.pkcs11rpc.e2e.cipher;

import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;

/** The referee. */
final class SunJce {
    private SunJce() {}

    static Cipher cipher(String transformation, int mode, Key key, AlgorithmParameterSpec parameters)
            throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance(transformation, "SunJCE");
        cipher.init(mode, key, parameters);
        return cipher;
    }

    static byte[] encrypt(String transformation, Key key, AlgorithmParameterSpec parameters, byte[] plaintext)
            throws GeneralSecurityException {
        if (transformation.endsWith("KW/PKCS5Padding")) {
            return encrypt("AES/KW/NoPadding", key, parameters, paddedTo8(plaintext));
        }
        return cipher(transformation, Cipher.ENCRYPT_MODE, key, parameters).doFinal(plaintext);
    }

    static byte[] decrypt(String transformation, Key key, AlgorithmParameterSpec parameters, byte[] ciphertext)
            throws GeneralSecurityException {
        return cipher(transformation, Cipher.DECRYPT_MODE, key, parameters).doFinal(ciphertext);
    }

    /** As JDK 25 does it. JDK 17 pads to 16 bytes. */
    private static byte[] paddedTo8(byte[] plaintext) {
        int count = 8 - plaintext.length % 8;
        byte[] padded = Arrays.copyOf(plaintext, plaintext.length + count);
        Arrays.fill(padded, plaintext.length, padded.length, (byte) count);
        return padded;
    }

    /** Parameters that suit the transformation; null if it needs none. */
    static AlgorithmParameterSpec parametersFor(String transformation) {
        if (transformation.contains("GCM")) {
            return new GCMParameterSpec(128, Rig.bytes(12));
        }
        return transformation.matches(".*(CBC|CTR).*") ? new IvParameterSpec(Rig.bytes(16)) : null;
    }
}

package org.pkcs11rpc.cli.doctor;

import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.crypto.engines.AESEngine;
import org.bouncycastle.crypto.macs.CMac;
import org.bouncycastle.crypto.params.KeyParameter;
import org.jspecify.annotations.Nullable;

/**
 * Uses of a secret key on the token.
 *
 * @param twin the same key in software. A generated key has none, so the token is only checked against itself
 */
record SecretOperations(Workbench bench, Key key, @Nullable Key twin) {
    private static final String KEY_WRAP = "AES/KW/NoPadding";
    private static final String CMAC = "AESCMAC";

    void cipher(String transformation, int length) throws GeneralSecurityException {
        AlgorithmParameterSpec iv = transformation.contains("GCM")
                ? new GCMParameterSpec(128, Checks.random(12))
                : new IvParameterSpec(Checks.random(16));
        byte[] message = Checks.random(length);
        Cipher cipher = Cipher.getInstance(transformation, bench.provider());
        cipher.init(Cipher.ENCRYPT_MODE, key, iv);
        byte[] encrypted = cipher.doFinal(message);
        if (twin != null) {
            Cipher software = Cipher.getInstance(transformation);
            software.init(Cipher.ENCRYPT_MODE, twin, iv);
            Checks.same(software.doFinal(message), encrypted, "The ciphertext");
        }
        cipher.init(Cipher.DECRYPT_MODE, key, iv);
        Checks.same(message, cipher.doFinal(encrypted), "The decrypted text");
    }

    void wrap() throws GeneralSecurityException {
        Key payload = new SecretKeySpec(Checks.random(32), "AES");
        Cipher cipher = Cipher.getInstance(KEY_WRAP, bench.provider());
        cipher.init(Cipher.WRAP_MODE, key);
        byte[] wrapped = cipher.wrap(payload);
        if (twin != null) {
            Cipher software = Cipher.getInstance(KEY_WRAP);
            software.init(Cipher.WRAP_MODE, twin);
            Checks.same(software.wrap(payload), wrapped, "The wrapped key");
        }
        cipher.init(Cipher.UNWRAP_MODE, key);
        Key unwrapped = cipher.unwrap(wrapped, "AES", Cipher.SECRET_KEY);
        bench.own(unwrapped);
        new SecretOperations(bench, unwrapped, payload).cipher("AES/CBC/PKCS5Padding", 16);
    }

    void mac(String algorithm, int length) throws GeneralSecurityException {
        byte[] message = Checks.random(length);
        Mac mac = Mac.getInstance(algorithm, bench.provider());
        mac.init(key);
        byte[] tag = mac.doFinal(message);
        Checks.same(twin == null ? mac.doFinal(message) : macInSoftware(algorithm, twin, message), tag, "The MAC");
    }

    private static byte[] macInSoftware(String algorithm, Key key, byte[] message) throws GeneralSecurityException {
        if (algorithm.equals(CMAC)) { // The JDK has none.
            CMac cmac = new CMac(AESEngine.newInstance());
            cmac.init(new KeyParameter(key.getEncoded()));
            cmac.update(message, 0, message.length);
            byte[] tag = new byte[cmac.getMacSize()];
            cmac.doFinal(tag, 0);
            return tag;
        }
        Mac mac = Mac.getInstance(algorithm);
        mac.init(key);
        return mac.doFinal(message);
    }
}

package org.pkcs11rpc.benchmarks;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.util.Arrays;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.pkcs11rpc.fixture.StandardToken;

/** Operations as applications write them, with a new engine per message. Each is checked once against the JDK. */
final class Operations {
    static final String GCM = "AES/GCM/NoPadding";
    static final String CBC = "AES/CBC/PKCS5Padding";

    private static final byte[] MESSAGE = new byte[128];

    private Operations() {}

    static Callable<Object> signing(KeyStore store, String alias, String algorithm) throws GeneralSecurityException {
        Provider provider = store.getProvider();
        PrivateKey key = (PrivateKey) store.getKey(alias, null);
        verify(store, alias, algorithm, sign(provider, algorithm, key));
        return () -> sign(provider, algorithm, key);
    }

    static byte[] sign(Provider provider, String algorithm, PrivateKey key) throws GeneralSecurityException {
        Signature signature = Signature.getInstance(algorithm, provider);
        signature.initSign(key);
        signature.update(MESSAGE);
        return signature.sign();
    }

    static void verify(KeyStore store, String alias, String algorithm, byte[] signed) throws GeneralSecurityException {
        Signature verifier = Signature.getInstance(algorithm);
        verifier.initVerify(store.getCertificate(alias).getPublicKey());
        verifier.update(MESSAGE);
        require(verifier.verify(signed), algorithm);
    }

    static Callable<Object> encrypting(KeyStore store, String mode, int bytes) throws GeneralSecurityException {
        Provider provider = store.getProvider();
        Key key = store.getKey("aes", null);
        byte[] plaintext = new byte[bytes];
        Provider software = Cipher.getInstance(mode).getProvider();
        byte[] expected = encrypt(software, mode, new SecretKeySpec(StandardToken.aesKey(), "AES"), 0, plaintext);
        require(Arrays.equals(encrypt(provider, mode, key, 0, plaintext), expected), mode);
        AtomicLong messages = new AtomicLong();
        return () -> encrypt(provider, mode, key, messages.incrementAndGet(), plaintext);
    }

    private static byte[] encrypt(Provider provider, String mode, Key key, long number, byte[] plaintext)
            throws GeneralSecurityException {
        return encryptor(provider, mode, key, number).doFinal(plaintext);
    }

    /** A cipher whose IV starts with {@code number}. */
    static Cipher encryptor(Provider provider, String mode, Key key, long number) throws GeneralSecurityException {
        byte[] iv = ByteBuffer.allocate(16).putLong(number).array();
        AlgorithmParameterSpec spec = mode.equals(GCM) ? new GCMParameterSpec(128, iv, 0, 12) : new IvParameterSpec(iv);
        Cipher cipher = Cipher.getInstance(mode, provider);
        cipher.init(Cipher.ENCRYPT_MODE, key, spec);
        return cipher;
    }

    static Callable<Object> agreeing(KeyStore store) throws GeneralSecurityException {
        Provider provider = store.getProvider();
        Key key = store.getKey("ec", null);
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(new ECGenParameterSpec("secp256r1"));
        KeyPair other = generator.generateKeyPair();
        byte[] expected = agree(
                generator.getProvider(),
                other.getPrivate(),
                store.getCertificate("ec").getPublicKey());
        require(Arrays.equals(agree(provider, key, other.getPublic()), expected), "ECDH");
        return () -> agree(provider, key, other.getPublic());
    }

    private static byte[] agree(Provider provider, Key own, PublicKey other) throws GeneralSecurityException {
        KeyAgreement agreement = KeyAgreement.getInstance("ECDH", provider);
        agreement.init(own);
        agreement.doPhase(other, true);
        return agreement.generateSecret();
    }

    static void require(boolean right, String what) throws GeneralSecurityException {
        if (!right) {
            throw new GeneralSecurityException("The result of " + what + " is wrong");
        }
    }
}

package org.pkcs11rpc.e2e.consumers.apps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.File;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.HexFormat;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.KeyGenerator;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;

/**
 * Uses the JCA with software keys alone, and prints who served it and what came out. The output is the same on every run,
 * and must not change when the provider is installed. The arguments are a PKCS#12 file, its password and an HTTPS URL.
 */
public final class Bystander {
    private static final byte[] MESSAGE = "sixteen bytes...".getBytes(UTF_8);
    private static final SecretKey AES = new SecretKeySpec(MESSAGE, "AES");

    private Bystander() {}

    public static void main(String[] args) throws Exception {
        KeyStore store = KeyStore.getInstance(new File(args[0]), args[1].toCharArray());
        KeyPair rsa = new KeyPair(
                store.getCertificate("own").getPublicKey(), (PrivateKey) store.getKey("own", args[1].toCharArray()));
        store.store(OutputStream.nullOutputStream(), args[1].toCharArray());
        print("store", store.getProvider());
        print("random", new SecureRandom().getProvider());
        print("strong random", SecureRandom.getInstanceStrong().getProvider());

        generators();
        signatures(rsa);
        ciphers(rsa);
        agreements();

        KeyManagerFactory keys = KeyManagerFactory.getInstance("PKIX");
        keys.init(store, args[1].toCharArray());
        SSLContext tls = SSLContext.getInstance("TLS");
        tls.init(keys.getKeyManagers(), null, null);
        print("suites", List.of(tls.getSupportedSSLParameters().getCipherSuites()));
        HttpsURLConnection.setDefaultSSLSocketFactory(tls.getSocketFactory());
        try (InputStream in = URI.create(args[2]).toURL().openStream()) {
            print("page", new String(in.readAllBytes(), UTF_8));
        }
    }

    private static void generators() throws GeneralSecurityException {
        for (String name : List.of("RSA", "EC", "Ed25519", "EdDSA", "XDH", "DH")) {
            print(name + " generator", KeyPairGenerator.getInstance(name).getProvider());
            print(name + " factory", KeyFactory.getInstance(name).getProvider());
        }
        for (String name : List.of("AES", "HmacSHA256")) {
            print(name + " key", KeyGenerator.getInstance(name).generateKey().getClass());
        }
    }

    private static void signatures(KeyPair rsa) throws GeneralSecurityException {
        sign(Signature.getInstance("SHA256withRSA"), rsa);
        sign(
                Signature.getInstance("SHA256withECDSA"),
                KeyPairGenerator.getInstance("EC").generateKeyPair());
        sign(
                Signature.getInstance("Ed25519"),
                KeyPairGenerator.getInstance("Ed25519").generateKeyPair());

        // Both calls make the JCA settle on a provider before it has seen the key.
        Signature pss = Signature.getInstance("RSASSA-PSS");
        pss.setParameter(new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));
        sign(pss, rsa);
        Signature early = Signature.getInstance("SHA384withRSA");
        requireNonNull(early.getProvider());
        sign(early, rsa);

        Mac mac = Mac.getInstance("HmacSHA256");
        print("MAC length", mac.getMacLength());
        mac.init(AES);
        print("MAC by " + mac.getProvider(), HexFormat.of().formatHex(mac.doFinal(MESSAGE)));
    }

    private static void sign(Signature signature, KeyPair pair) throws GeneralSecurityException {
        signature.initSign(pair.getPrivate());
        signature.update(MESSAGE);
        byte[] signed = signature.sign();
        signature.initVerify(pair.getPublic());
        signature.update(MESSAGE);
        print(signature.getAlgorithm(), signature.verify(signed));
    }

    private static void ciphers(KeyPair rsa) throws GeneralSecurityException {
        for (String name :
                List.of("AES/GCM/NoPadding", "AES/CBC/PKCS5Padding", "RSA/ECB/OAEPWithSHA-256AndMGF1Padding")) {
            boolean symmetric = name.startsWith("AES");
            Cipher out = Cipher.getInstance(name);
            out.init(Cipher.ENCRYPT_MODE, symmetric ? AES : rsa.getPublic());
            Cipher in = Cipher.getInstance(name);
            print("block size before the key", in.getBlockSize());
            in.init(Cipher.DECRYPT_MODE, symmetric ? AES : rsa.getPrivate(), out.getParameters());
            print(name + " by " + out.getProvider(), new String(in.doFinal(out.doFinal(MESSAGE)), UTF_8));
        }
    }

    private static void agreements() throws GeneralSecurityException {
        for (String name : List.of("ECDH", "X25519")) {
            KeyPairGenerator generator = KeyPairGenerator.getInstance(name.replace("ECDH", "EC"));
            KeyAgreement agreement = KeyAgreement.getInstance(name);
            print(name + " before the key", agreement.getProvider());
            agreement.init(generator.generateKeyPair().getPrivate());
            agreement.doPhase(generator.generateKeyPair().getPublic(), true);
            print(name + " secret", agreement.generateSecret().length);
        }
    }

    private static void print(String what, Object result) {
        System.out.println(what + ": " + result);
    }
}

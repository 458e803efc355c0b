package org.pkcs11rpc.e2e.packaging;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.Signature;
import java.security.interfaces.ECKey;
import java.security.interfaces.RSAKey;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.ServiceLoader;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.pkcs11rpc.keystore.files.Pem;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/**
 * Runs in a JVM that has only the all-in-one jar and an older Bouncy Castle, which it puts in first place. It uses all that
 * the trimmed copy is there for, and has the other one check the results.
 */
public final class BesideBouncyCastle {
    private static final byte[] MESSAGE = "message".getBytes(UTF_8);
    private static final List<String> CURVES = List.of(
            "secp192r1",
            "secp224r1",
            "secp256r1",
            "secp384r1",
            "secp521r1",
            "secp256k1",
            "brainpoolP256r1",
            "brainpoolP320r1",
            "brainpoolP384r1",
            "brainpoolP512r1");

    private final Provider other;
    private final Provider ours;

    private BesideBouncyCastle(Provider other, Provider ours) {
        this.other = other;
        this.ours = ours;
    }

    /** Takes the token's URI, the password of the key files, and those files. */
    public static void main(String[] arguments) throws Exception {
        Provider other = Class.forName("org.bouncycastle.jce.provider.BouncyCastleProvider")
                .asSubclass(Provider.class)
                .getConstructor()
                .newInstance();
        Security.insertProviderAt(other, 1);
        System.out.println("beside " + other.getVersionStr());
        List<String> found = new ArrayList<>();
        ServiceLoader.load(Provider.class).forEach(provider -> found.add(provider.getName()));
        System.out.println("found " + Collections.frequency(found, "PKCS11RPC"));

        try (Pkcs11RpcProvider ours = new Pkcs11RpcProvider().configure(arguments[0])) {
            BesideBouncyCastle checks = new BesideBouncyCastle(other, ours);
            for (String file : Arrays.copyOfRange(arguments, 2, arguments.length)) {
                checks.keyFile(Path.of(file), arguments[1].toCharArray());
            }
            checks.curves();
            checks.paddings();
        }
    }

    private void keyFile(Path file, char[] password) throws Exception {
        PrivateKey key = Pem.privateKey(file, password);
        PublicKey certified = Pem.certificates(file).get(0).getPublicKey();
        String algorithm = key instanceof RSAKey ? "SHA256withRSA" : key instanceof ECKey ? "SHA256withECDSA" : "EdDSA";
        sign(file.getFileName(), algorithm, new KeyPair(certified, key));
    }

    private void curves() throws Exception {
        for (String curve : CURVES) {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC", ours);
            generator.initialize(new ECGenParameterSpec(curve));
            sign(curve, "SHA256withECDSA", generator.generateKeyPair());
        }
        for (String curve : List.of("Ed25519", "Ed448")) {
            sign(curve, curve, KeyPairGenerator.getInstance(curve, ours).generateKeyPair());
        }
        for (String curve : List.of("X25519", "X448")) {
            KeyPair mine = KeyPairGenerator.getInstance(curve, ours).generateKeyPair();
            KeyPair theirs = KeyPairGenerator.getInstance(curve, "SunEC").generateKeyPair();
            report(curve, Arrays.equals(agree(ours, mine, theirs), agree(Security.getProvider("SunEC"), theirs, mine)));
        }
    }

    private void paddings() throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", ours);
        store.load(null, null);
        KeyPair rsa = new KeyPair(store.getCertificate("rsa").getPublicKey(), (PrivateKey) store.getKey("rsa", null));
        for (String hash : List.of("SHA256", "SHA3-256")) {
            sign("PSS " + hash, hash + "withRSAandMGF1", rsa);
        }
        var oaep = new OAEPParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, new PSource.PSpecified(MESSAGE));
        Cipher encrypt = Cipher.getInstance("RSA/ECB/OAEPPadding", other);
        encrypt.init(Cipher.ENCRYPT_MODE, rsa.getPublic(), oaep);
        Cipher decrypt = Cipher.getInstance("RSA/ECB/OAEPPadding", ours);
        decrypt.init(Cipher.DECRYPT_MODE, rsa.getPrivate(), oaep);
        report("OAEP", Arrays.equals(decrypt.doFinal(encrypt.doFinal(MESSAGE)), MESSAGE));
    }

    private void sign(Object name, String algorithm, KeyPair pair) throws GeneralSecurityException {
        Signature signer = Signature.getInstance(algorithm, ours);
        signer.initSign(pair.getPrivate());
        signer.update(MESSAGE);
        byte[] signature = signer.sign();
        for (Provider provider : List.of(other, ours)) {
            Signature verifier = Signature.getInstance(algorithm, provider);
            verifier.initVerify(pair.getPublic());
            verifier.update(MESSAGE);
            report(name + " by " + provider.getName(), verifier.verify(signature));
        }
    }

    private static byte[] agree(Provider provider, KeyPair own, KeyPair peer) throws GeneralSecurityException {
        KeyAgreement agreement = KeyAgreement.getInstance("XDH", provider);
        agreement.init(own.getPrivate());
        agreement.doPhase(peer.getPublic(), true);
        return agreement.generateSecret();
    }

    private static void report(String name, boolean right) {
        System.out.println(name + (right ? " ok" : " WRONG"));
    }
}

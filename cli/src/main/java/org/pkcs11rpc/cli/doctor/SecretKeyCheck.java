package org.pkcs11rpc.cli.doctor;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyStore;
import java.security.Provider;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import org.pkcs11rpc.cli.doctor.Findings.Step;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** Uses the first secret key of each algorithm. A failure is only a warning, since TLS needs no such key. */
final class SecretKeyCheck {
    /** Two AES blocks that mean nothing to any protocol. */
    private static final String TEST_MESSAGE = "pkcs11rpc doctor: a test message";

    private static final List<String> FOR_AES =
            List.of("AES/CBC/PKCS5Padding", "AES/GCM/NoPadding", "AES/CTR/NoPadding", "AES/ECB/NoPadding", "AESCMAC");
    private static final List<String> FOR_OTHERS = List.of("HmacSHA256", "HmacSHA384", "HmacSHA512", "HmacSHA1");

    private SecretKeyCheck() {}

    static void run(Provider provider, Pkcs11Uri selected, Findings findings) {
        if (!selected.type().orElse(ObjectClass.SECRET_KEY).equals(ObjectClass.SECRET_KEY)) {
            return;
        }
        try {
            KeyStore store = StoreViews.load(provider, selected.withType(ObjectClass.SECRET_KEY));
            Set<String> algorithms = new HashSet<>();
            for (String alias : Collections.list(store.aliases())) {
                Key key = store.getKey(alias, null);
                if (key != null && algorithms.add(key.getAlgorithm())) {
                    check(provider, alias, key, findings);
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            findings.warn(Step.SECRET, "The secret keys cannot be listed. " + e.getMessage());
        }
    }

    private static void check(Provider provider, String alias, Key key, Findings findings) throws InvalidKeyException {
        String name = "\"" + alias + "\": " + KeyDetails.of(key).description();
        try {
            findings.pass(Step.SECRET, name + " works with " + useFirstAllowed(provider, key));
        } catch (GeneralSecurityException | RuntimeException e) {
            findings.warn(Step.SECRET, name + " did not pass. " + e.getMessage());
        }
    }

    /** Returns the algorithm that it used. */
    private static String useFirstAllowed(Provider provider, Key key) throws GeneralSecurityException {
        InvalidKeyException firstRefusal = null;
        for (String algorithm : key.getAlgorithm().equals("AES") ? FOR_AES : FOR_OTHERS) {
            try {
                use(provider, key, algorithm);
                return algorithm;
            } catch (InvalidKeyException e) {
                firstRefusal = firstRefusal == null ? e : firstRefusal;
            }
        }
        throw Objects.requireNonNull(firstRefusal);
    }

    private static void use(Provider provider, Key key, String algorithm) throws GeneralSecurityException {
        byte[] message = TEST_MESSAGE.getBytes(US_ASCII);
        if (algorithm.startsWith("AES/")) {
            Cipher cipher = Cipher.getInstance(algorithm, provider);
            cipher.init(Cipher.ENCRYPT_MODE, key);
            byte[] encrypted = cipher.doFinal(message);
            cipher.init(Cipher.DECRYPT_MODE, key, cipher.getParameters());
            Checks.same(message, cipher.doFinal(encrypted), "The decrypted text");
        } else {
            Mac mac = Mac.getInstance(algorithm, provider);
            mac.init(key);
            Checks.same(mac.doFinal(message), mac.doFinal(message), "The second MAC of one text");
        }
    }
}

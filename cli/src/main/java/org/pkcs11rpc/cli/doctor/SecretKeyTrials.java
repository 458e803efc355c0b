package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.ProviderException;
import java.util.List;
import javax.crypto.KeyGenerator;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.TokenKeySpec;

/** Generates and imports AES and HMAC keys. Operations use the imported key, or else the generated one. */
final class SecretKeyTrials implements TrialGroup {
    private static final String CBC = "AES/CBC/PKCS5Padding";
    private static final String GCM = "AES/GCM/NoPadding";
    private static final String HMAC = "HmacSHA256";
    private static final int KEY_BYTES = 32;

    /** Not a whole number of blocks, which some modules cannot take. */
    private static final int SHORT = 50;

    private static final int LONG = 20_000;

    private interface OfLength {
        void run(int length) throws GeneralSecurityException;
    }

    private final Workbench bench;
    private @Nullable SecretOperations aes;
    private @Nullable SecretOperations hmac;

    SecretKeyTrials(Workbench bench) {
        this.bench = bench;
    }

    @Override
    public List<Trial> trials() {
        return List.of(
                new Trial("generate AES-256", () -> aes = generate("AES"), Capability.GENERATE_AES),
                new Trial("import AES-256", () -> aes = importKey("AES")),
                new Trial("AES-CBC", () -> aes().cipher(CBC, SHORT), Capability.AES_CBC),
                new Trial("AES-CBC, long data", () -> longData(n -> aes().cipher(CBC, n)), Capability.AES_CBC),
                new Trial("AES-CTR", () -> aes().cipher("AES/CTR/NoPadding", SHORT), Capability.AES_CTR),
                new Trial("AES-GCM", () -> aes().cipher(GCM, SHORT), Capability.AES_GCM),
                new Trial("AES-GCM, long data", () -> longData(n -> aes().cipher(GCM, n)), Capability.AES_GCM),
                new Trial("AES key wrap", () -> aes().wrap(), Capability.AES_KEY_WRAP),
                new Trial("AES-CMAC", () -> aes().mac("AESCMAC", SHORT), Capability.AES_CMAC),
                new Trial("generate HMAC key", () -> hmac = generate(HMAC), Capability.HMAC),
                new Trial("import HMAC key", () -> hmac = importKey(HMAC), Capability.HMAC),
                new Trial("HMAC", () -> hmac().mac(HMAC, SHORT), Capability.HMAC),
                new Trial("HMAC, long data", () -> longData(n -> hmac().mac(HMAC, n)), Capability.HMAC));
    }

    @Override
    public String attributeSetting() {
        return "x-secret-attribute";
    }

    private SecretOperations aes() throws Trial.NotTried {
        return Trial.given(aes, "key");
    }

    private SecretOperations hmac() throws Trial.NotTried {
        return Trial.given(hmac, "key");
    }

    private SecretOperations generate(String algorithm) throws IOException, GeneralSecurityException {
        String label = bench.newLabel();
        KeyGenerator generator = KeyGenerator.getInstance(algorithm, bench.provider());
        generator.init(
                TokenKeySpec.ofSize(KEY_BYTES * Byte.SIZE).withLabel(label).permanent());
        return new SecretOperations(bench, bench.generated(generator.generateKey(), label), null);
    }

    private SecretOperations importKey(String algorithm) throws IOException, GeneralSecurityException {
        Key software = new SecretKeySpec(Checks.random(KEY_BYTES), algorithm);
        String label = bench.newLabel();
        bench.put(label, software);
        return new SecretOperations(bench, bench.stored(label), software);
    }

    /** Tries short data first, so that the length is blamed only if it is at fault. */
    private static void longData(OfLength operation) throws GeneralSecurityException {
        operation.run(SHORT);
        try {
            operation.run(LONG);
        } catch (GeneralSecurityException | ProviderException e) {
            throw new Trial.TooLong(e);
        }
    }
}

package org.pkcs11rpc.cli.command;

import java.security.GeneralSecurityException;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.util.Locale;
import javax.crypto.KeyGenerator;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.admin.KeyDetails;

/** The values of {@code --type}. */
enum KeyKind {
    P256("EC", 256, "EC prime256v1"),
    P384("EC", 384, "EC secp384r1"),
    P521("EC", 521, "EC secp521r1"),
    RSA2048("RSA", 2048),
    RSA3072("RSA", 3072),
    RSA4096("RSA", 4096),
    ED25519("Ed25519", 0),
    ED448("Ed448", 0),
    MLDSA44("ML-DSA-44", 0),
    MLDSA65("ML-DSA-65", 0),
    MLDSA87("ML-DSA-87", 0),
    AES128("AES", 128),
    AES256("AES", 256),
    HMAC256("HmacSHA256", 256),
    HMAC512("HmacSHA512", 512);

    private final String algorithm;
    private final int bits;
    private final String description;

    KeyKind(String algorithm, int bits) {
        this(algorithm, bits, bits == 0 ? algorithm : algorithm + " " + bits);
    }

    KeyKind(String algorithm, int bits, String description) {
        this.algorithm = algorithm;
        this.bits = bits;
        this.description = description;
    }

    boolean isSecret() {
        return algorithm.equals("AES") || algorithm.startsWith("Hmac");
    }

    boolean describes(KeyDetails key) {
        return key.description().equals(description);
    }

    TokenKeySpec spec() {
        return bits == 0 ? TokenKeySpec.defaults() : TokenKeySpec.ofSize(bits);
    }

    TokenKey generate(Provider provider, TokenKeySpec spec) throws GeneralSecurityException {
        if (isSecret()) {
            KeyGenerator generator = KeyGenerator.getInstance(algorithm, provider);
            generator.init(spec);
            return (TokenKey) generator.generateKey();
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm, provider);
        generator.initialize(spec);
        return (TokenKey) generator.generateKeyPair().getPrivate();
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}

package org.pkcs11rpc.keystore.files;

import java.io.IOException;
import java.io.StringReader;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.UnrecoverableKeyException;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Arrays;
import java.util.Map;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.pkcs.EncryptedPrivateKeyInfo;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.bc.BcPEMDecryptorProvider;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.jspecify.annotations.Nullable;

/** Turns an encoded private key into a JDK key. A parser's own exception may quote the key, so none is passed on. */
final class KeyDecoder {
    private static final String CONVERT = "Convert it with openssl pkcs8 -topk8 -v2 aes-256-cbc";
    private static final Map<String, String> ALGORITHMS = Map.of(
            "1.2.840.113549.1.1.1", "RSA",
            "1.2.840.113549.1.1.10", "RSASSA-PSS",
            "1.2.840.10045.2.1", "EC",
            "1.3.101.110", "XDH",
            "1.3.101.111", "XDH",
            "1.3.101.112", "EdDSA",
            "1.3.101.113", "EdDSA");

    private final String subject;
    private final char @Nullable [] password;

    KeyDecoder(String subject, char @Nullable [] password) {
        this.subject = subject;
        this.password = password;
    }

    PrivateKey decode(PemBlock block) throws IOException {
        if (block.label().equals("OPENSSH PRIVATE KEY")) {
            throw new IOException(subject + " is in OpenSSH's format. Convert a copy with ssh-keygen -p -m PKCS8");
        }
        Object parsed;
        try (PEMParser parser = new PEMParser(new StringReader(block.text()))) {
            parsed = parser.readObject();
        } catch (IOException | RuntimeException e) {
            throw damaged();
        }
        if (parsed instanceof PrivateKeyInfo plain) {
            return toJdk(plain);
        } else if (parsed instanceof PEMKeyPair traditional) {
            return toJdk(traditional.getPrivateKeyInfo());
        } else if (parsed instanceof PKCS8EncryptedPrivateKeyInfo encrypted) {
            return toJdk(decrypt(encrypted.toASN1Structure()));
        } else if (parsed instanceof PEMEncryptedKeyPair encrypted) {
            return toJdk(decrypt(encrypted));
        }
        throw damaged();
    }

    PrivateKey decode(byte[] pkcs8) throws IOException {
        try {
            ASN1Sequence fields = ASN1Sequence.getInstance(pkcs8);
            return toJdk(
                    fields.size() == 2
                            ? decrypt(EncryptedPrivateKeyInfo.getInstance(fields))
                            : PrivateKeyInfo.getInstance(fields));
        } catch (RuntimeException e) {
            throw new IOException(subject + " is DER, but not a PKCS#8 private key. If it is a key: " + CONVERT);
        }
    }

    private PrivateKeyInfo decrypt(EncryptedPrivateKeyInfo encrypted) throws IOException {
        char[] secret = requirePassword();
        try {
            return Pkcs8Cipher.decrypt(encrypted, secret).orElseThrow(this::wrongPassword);
        } catch (NoSuchAlgorithmException e) {
            throw new IOException(subject + " is encrypted with " + e.getMessage() + ". " + CONVERT, e);
        } catch (RuntimeException e) {
            throw damaged();
        }
    }

    private PrivateKeyInfo decrypt(PEMEncryptedKeyPair encrypted) throws IOException {
        // OpenSSL derives the key from UTF-8, whereas this decryptor takes the low byte of each char.
        byte[] utf8 = Pkcs8Cipher.utf8(requirePassword());
        char[] widened = new char[utf8.length];
        for (int i = 0; i < utf8.length; i++) {
            widened[i] = (char) Byte.toUnsignedInt(utf8[i]);
        }
        try {
            return encrypted.decryptKeyPair(new BcPEMDecryptorProvider(widened)).getPrivateKeyInfo();
        } catch (IOException | RuntimeException e) {
            throw wrongPassword();
        } finally {
            Arrays.fill(utf8, (byte) 0);
            Arrays.fill(widened, '\0');
        }
    }

    private PrivateKey toJdk(PrivateKeyInfo key) throws IOException {
        String oid = key.getPrivateKeyAlgorithm().getAlgorithm().getId();
        String algorithm = ALGORITHMS.get(oid);
        if (algorithm == null) {
            throw new IOException(subject + " holds a key of algorithm " + oid + ". Use RSA, EC, EdDSA or XDH");
        }
        byte[] encoded = key.getEncoded();
        try {
            // Name the provider, since one that ranks higher might put the key on a token.
            return KeyFactory.getInstance(algorithm, algorithm.startsWith("RSA") ? "SunRsaSign" : "SunEC")
                    .generatePrivate(new PKCS8EncodedKeySpec(encoded));
        } catch (GeneralSecurityException | RuntimeException e) {
            throw new IOException(subject + " holds an " + algorithm + " key that this JDK does not take. Check it with"
                    + " openssl pkey -check" + (algorithm.equals("EC") ? ", and use a named curve" : ""));
        } finally {
            Arrays.fill(encoded, (byte) 0);
        }
    }

    private char[] requirePassword() throws IOException {
        if (password == null) {
            throw new IOException(
                    subject + " is encrypted. Give its password", new UnrecoverableKeyException("No password"));
        }
        return password;
    }

    private IOException wrongPassword() {
        return new IOException(
                subject + " cannot be decrypted: the password is wrong, or the file is damaged",
                new UnrecoverableKeyException("Wrong password"));
    }

    private IOException damaged() {
        return new IOException(subject + " holds a damaged key, or one in an unknown format. " + CONVERT);
    }
}

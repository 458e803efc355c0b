package org.pkcs11rpc.keystore.files;

import java.math.BigInteger;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.misc.MiscObjectIdentifiers;
import org.bouncycastle.asn1.misc.ScryptParams;
import org.bouncycastle.asn1.nist.NISTObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.EncryptedPrivateKeyInfo;
import org.bouncycastle.asn1.pkcs.KeyDerivationFunc;
import org.bouncycastle.asn1.pkcs.PBES2Parameters;
import org.bouncycastle.asn1.pkcs.PBKDF2Params;
import org.bouncycastle.asn1.pkcs.PKCS12PBEParams;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.crypto.BlockCipher;
import org.bouncycastle.crypto.CipherParameters;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.InvalidCipherTextException;
import org.bouncycastle.crypto.PBEParametersGenerator;
import org.bouncycastle.crypto.digests.SHA1Digest;
import org.bouncycastle.crypto.digests.SHA224Digest;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.digests.SHA384Digest;
import org.bouncycastle.crypto.digests.SHA512Digest;
import org.bouncycastle.crypto.engines.AESEngine;
import org.bouncycastle.crypto.engines.DESedeEngine;
import org.bouncycastle.crypto.generators.PKCS12ParametersGenerator;
import org.bouncycastle.crypto.generators.PKCS5S2ParametersGenerator;
import org.bouncycastle.crypto.generators.SCrypt;
import org.bouncycastle.crypto.modes.CBCBlockCipher;
import org.bouncycastle.crypto.paddings.PaddedBufferedBlockCipher;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.crypto.params.ParametersWithIV;

/**
 * Decrypts PKCS#8 as OpenSSL writes it. This is done by hand because bcpkix needs a JCA provider for PBES2, and JDK 17
 * supports neither scrypt nor non-ASCII passwords.
 */
final class Pkcs8Cipher {
    private static final int MAX_ITERATIONS = 10_000_000;

    /** The limit of N × r × p, which holds scrypt to 128 MiB. */
    private static final int MAX_SCRYPT_COST = 1 << 20;

    private static final Map<ASN1ObjectIdentifier, Integer> KEY_BITS = Map.of(
            NISTObjectIdentifiers.id_aes128_CBC, 128,
            NISTObjectIdentifiers.id_aes192_CBC, 192,
            NISTObjectIdentifiers.id_aes256_CBC, 256,
            PKCSObjectIdentifiers.des_EDE3_CBC, 192);
    private static final Map<ASN1ObjectIdentifier, Supplier<Digest>> DIGESTS = Map.of(
            PKCSObjectIdentifiers.id_hmacWithSHA1, SHA1Digest::new,
            PKCSObjectIdentifiers.id_hmacWithSHA224, SHA224Digest::new,
            PKCSObjectIdentifiers.id_hmacWithSHA256, SHA256Digest::new,
            PKCSObjectIdentifiers.id_hmacWithSHA384, SHA384Digest::new,
            PKCSObjectIdentifiers.id_hmacWithSHA512, SHA512Digest::new);

    private Pkcs8Cipher() {}

    /** Returns empty if the password is wrong. The exception's message completes "is encrypted with …". */
    static Optional<PrivateKeyInfo> decrypt(EncryptedPrivateKeyInfo key, char[] password)
            throws NoSuchAlgorithmException {
        AlgorithmIdentifier scheme = key.getEncryptionAlgorithm();
        boolean pkcs12 = scheme.getAlgorithm().equals(PKCSObjectIdentifiers.pbeWithSHAAnd3_KeyTripleDES_CBC);
        if (!pkcs12 && !scheme.getAlgorithm().equals(PKCSObjectIdentifiers.id_PBES2)) {
            throw unsupported(scheme.getAlgorithm());
        }
        byte[] secret = pkcs12 ? PBEParametersGenerator.PKCS12PasswordToBytes(password) : utf8(password);
        byte[] encrypted = key.getEncryptedData();
        byte[] plain = new byte[encrypted.length];
        try {
            PaddedBufferedBlockCipher cipher = pkcs12
                    ? pkcs12(PKCS12PBEParams.getInstance(scheme.getParameters()), secret)
                    : pbes2(PBES2Parameters.getInstance(scheme.getParameters()), secret);
            return run(cipher, encrypted, plain);
        } finally {
            Arrays.fill(secret, (byte) 0);
            Arrays.fill(plain, (byte) 0);
        }
    }

    static byte[] utf8(char[] password) {
        return PBEParametersGenerator.PKCS5PasswordToUTF8Bytes(password);
    }

    private static Optional<PrivateKeyInfo> run(PaddedBufferedBlockCipher cipher, byte[] encrypted, byte[] plain) {
        try {
            int length = cipher.processBytes(encrypted, 0, encrypted.length, plain, 0);
            length += cipher.doFinal(plain, length);
            return Optional.of(PrivateKeyInfo.getInstance(Arrays.copyOf(plain, length)));
        } catch (InvalidCipherTextException | RuntimeException garbage) {
            return Optional.empty();
        }
    }

    private static PaddedBufferedBlockCipher pkcs12(PKCS12PBEParams parameters, byte[] secret)
            throws NoSuchAlgorithmException {
        PBEParametersGenerator generator = new PKCS12ParametersGenerator(new SHA1Digest());
        generator.init(secret, parameters.getIV(), bounded(parameters.getIterations(), MAX_ITERATIONS));
        return cbc(new DESedeEngine(), generator.generateDerivedParameters(192, 64));
    }

    private static PaddedBufferedBlockCipher pbes2(PBES2Parameters parameters, byte[] secret)
            throws NoSuchAlgorithmException {
        ASN1ObjectIdentifier cipher = parameters.getEncryptionScheme().getAlgorithm();
        CipherParameters key = derive(parameters.getKeyDerivationFunc(), secret, lookUp(KEY_BITS, cipher));
        byte[] iv = ASN1OctetString.getInstance(parameters.getEncryptionScheme().getParameters())
                .getOctets();
        BlockCipher engine =
                cipher.equals(PKCSObjectIdentifiers.des_EDE3_CBC) ? new DESedeEngine() : AESEngine.newInstance();
        return cbc(engine, new ParametersWithIV(key, iv));
    }

    private static CipherParameters derive(KeyDerivationFunc function, byte[] secret, int keyBits)
            throws NoSuchAlgorithmException {
        if (function.getAlgorithm().equals(MiscObjectIdentifiers.id_scrypt)) {
            ScryptParams scrypt = ScryptParams.getInstance(function.getParameters());
            int n = bounded(scrypt.getCostParameter(), MAX_SCRYPT_COST);
            int r = bounded(scrypt.getBlockSize(), MAX_SCRYPT_COST / n);
            int p = bounded(scrypt.getParallelizationParameter(), MAX_SCRYPT_COST / n / r);
            return new KeyParameter(SCrypt.generate(secret, scrypt.getSalt(), n, r, p, keyBits / 8));
        }
        if (!function.getAlgorithm().equals(PKCSObjectIdentifiers.id_PBKDF2)) {
            throw unsupported(function.getAlgorithm());
        }
        PBKDF2Params pbkdf2 = PBKDF2Params.getInstance(function.getParameters());
        PBEParametersGenerator generator = new PKCS5S2ParametersGenerator(
                lookUp(DIGESTS, pbkdf2.getPrf().getAlgorithm()).get());
        generator.init(secret, pbkdf2.getSalt(), bounded(pbkdf2.getIterationCount(), MAX_ITERATIONS));
        return generator.generateDerivedParameters(keyBits);
    }

    private static PaddedBufferedBlockCipher cbc(BlockCipher engine, CipherParameters keyAndIv) {
        PaddedBufferedBlockCipher cipher = new PaddedBufferedBlockCipher(CBCBlockCipher.newInstance(engine));
        cipher.init(false, keyAndIv);
        return cipher;
    }

    private static int bounded(BigInteger cost, int limit) throws NoSuchAlgorithmException {
        if (cost.signum() <= 0 || cost.compareTo(BigInteger.valueOf(limit)) > 0) {
            throw new NoSuchAlgorithmException("a cost factor outside the range 1 to " + limit);
        }
        return cost.intValue();
    }

    private static <T> T lookUp(Map<ASN1ObjectIdentifier, T> table, ASN1ObjectIdentifier algorithm)
            throws NoSuchAlgorithmException {
        return Optional.ofNullable(table.get(algorithm)).orElseThrow(() -> unsupported(algorithm));
    }

    private static NoSuchAlgorithmException unsupported(ASN1ObjectIdentifier algorithm) {
        return new NoSuchAlgorithmException("the unsupported algorithm " + algorithm);
    }
}

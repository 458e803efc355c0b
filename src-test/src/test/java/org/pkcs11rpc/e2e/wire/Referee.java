package org.pkcs11rpc.e2e.wire;

import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.Signature;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;

/** What the JDK computes with the software twins of the standard token's keys. */
final class Referee {
    private Referee() {}

    static byte[] sha256(byte[] data) throws GeneralSecurityException {
        return MessageDigest.getInstance("SHA-256").digest(data);
    }

    static byte[] hmac(byte[] data) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacSHA256");
        mac.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        return mac.doFinal(data);
    }

    static byte[] aes(String mode, AlgorithmParameterSpec parameters, byte[] data) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/" + mode + "/NoPadding");
        cipher.init(Cipher.ENCRYPT_MODE, new SecretKeySpec(StandardToken.aesKey(), "AES"), parameters);
        return cipher.doFinal(data);
    }

    static boolean verifies(Signature verifier, KeyType type, byte[] data, byte[] signature)
            throws GeneralSecurityException {
        verifier.initVerify(StandardToken.identity(type).key().publicKey());
        verifier.update(data);
        return verifier.verify(signature);
    }
}

package org.pkcs11rpc.rpc.client;

import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** The calls that encrypt and decrypt, alone or together with a second operation. */
public final class CipherCalls {
    private CipherCalls() {}

    public static Request<Done> encryptInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.ENCRYPT_INIT, session, mechanism, key);
    }

    public static Request<byte[]> encrypt(SessionHandle session, byte[] plaintext, int room) {
        return Request.transform(Call.ENCRYPT, session, plaintext, room);
    }

    public static Request<byte[]> encryptUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.ENCRYPT_UPDATE, session, part, room);
    }

    public static Request<byte[]> encryptFinal(SessionHandle session, int room) {
        return Request.fetch(Call.ENCRYPT_FINAL, session, room);
    }

    public static Request<Done> decryptInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.DECRYPT_INIT, session, mechanism, key);
    }

    public static Request<byte[]> decrypt(SessionHandle session, byte[] ciphertext, int room) {
        return Request.transform(Call.DECRYPT, session, ciphertext, room);
    }

    public static Request<byte[]> decryptUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.DECRYPT_UPDATE, session, part, room);
    }

    public static Request<byte[]> decryptFinal(SessionHandle session, int room) {
        return Request.fetch(Call.DECRYPT_FINAL, session, room);
    }

    public static Request<byte[]> digestEncryptUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.DIGEST_ENCRYPT_UPDATE, session, part, room);
    }

    public static Request<byte[]> decryptDigestUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.DECRYPT_DIGEST_UPDATE, session, part, room);
    }

    public static Request<byte[]> signEncryptUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.SIGN_ENCRYPT_UPDATE, session, part, room);
    }

    public static Request<byte[]> decryptVerifyUpdate(SessionHandle session, byte[] part, int room) {
        return Request.transform(Call.DECRYPT_VERIFY_UPDATE, session, part, room);
    }
}

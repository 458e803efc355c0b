package org.pkcs11rpc.keystore.objects;

import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SignatureCalls;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** Signing, encrypting and decrypting, which share one pattern of PKCS#11 calls: init, update and final. */
public enum KeyOperation {
    SIGN(Use.SIGN),
    ENCRYPT(Use.ENCRYPT),
    DECRYPT(Use.DECRYPT);

    private final Use use;

    KeyOperation(Use use) {
        this.use = use;
    }

    public Use use() {
        return use;
    }

    static KeyOperation of(Use use) {
        return valueOf(use.name());
    }

    public Request<Done> init(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return switch (this) {
            case SIGN -> SignatureCalls.signInit(session, mechanism, key);
            case ENCRYPT -> CipherCalls.encryptInit(session, mechanism, key);
            case DECRYPT -> CipherCalls.decryptInit(session, mechanism, key);
        };
    }

    /** All the data at once, which ends the operation. */
    public Request<byte[]> whole(SessionHandle session, byte[] input, int room) {
        return switch (this) {
            case SIGN -> SignatureCalls.sign(session, input, room);
            case ENCRYPT -> CipherCalls.encrypt(session, input, room);
            case DECRYPT -> CipherCalls.decrypt(session, input, room);
        };
    }

    /** A part of the data. The result is the output, or {@link Done} for a signature. */
    public Request<?> part(SessionHandle session, byte[] input, int room) {
        return switch (this) {
            case SIGN -> SignatureCalls.signUpdate(session, input);
            case ENCRYPT -> CipherCalls.encryptUpdate(session, input, room);
            case DECRYPT -> CipherCalls.decryptUpdate(session, input, room);
        };
    }

    public Request<byte[]> end(SessionHandle session, int room) {
        return switch (this) {
            case SIGN -> SignatureCalls.signFinal(session, room);
            case ENCRYPT -> CipherCalls.encryptFinal(session, room);
            case DECRYPT -> CipherCalls.decryptFinal(session, room);
        };
    }
}

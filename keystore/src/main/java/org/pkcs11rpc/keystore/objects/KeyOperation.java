package org.pkcs11rpc.keystore.objects;

import java.nio.ByteBuffer;
import java.util.List;
import org.pkcs11rpc.rpc.client.BufferCalls;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SignatureCalls;
import org.pkcs11rpc.rpc.types.Call;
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
        return whole(session, List.of(ByteBuffer.wrap(input)), room, 0);
    }

    public Request<byte[]> whole(SessionHandle session, List<ByteBuffer> input, int room, int likelyBytes) {
        Call call = switch (this) {
            case SIGN -> Call.SIGN;
            case ENCRYPT -> Call.ENCRYPT;
            case DECRYPT -> Call.DECRYPT;
        };
        return BufferCalls.transform(call, session, input, room, likelyBytes);
    }

    /** A part of the data. The result is the output, or {@link Done} for a signature. */
    public Request<?> part(SessionHandle session, List<ByteBuffer> input, int room) {
        int bytes = input.stream().mapToInt(ByteBuffer::remaining).sum();
        return switch (this) {
            case SIGN -> BufferCalls.feed(Call.SIGN_UPDATE, session, input);
            case ENCRYPT -> BufferCalls.transform(Call.ENCRYPT_UPDATE, session, input, room, bytes);
            case DECRYPT -> BufferCalls.transform(Call.DECRYPT_UPDATE, session, input, room, bytes);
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

package org.pkcs11rpc.rpc.client;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.wire.Encoder;

/**
 * The message-based calls of PKCS#11 3.0. p11-kit passes a message's parameter to the module as flat bytes, and does
 * not return it. Mechanisms whose parameter holds pointers (GCM, CCM and the Poly1305 ciphers) are therefore refused.
 */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class MessageCalls {
    private static final Set<Long> POINTER_PARAMETERS = Set.of(0x1087L, 0x1088L, 0x108eL, 0x4021L, 0x4022L);
    private static final long CKF_END_OF_MESSAGE = 1;

    private MessageCalls() {}

    public static Request<Done> encryptInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return init(Call.MESSAGE_ENCRYPT_INIT, session, mechanism, key);
    }

    public static Request<byte[]> encrypt(
            SessionHandle session, byte[] parameter, byte[] aad, byte[] plaintext, int room) {
        return Request.bytes(
                Call.ENCRYPT_MESSAGE,
                out -> start(out, session, parameter)
                        .array(aad)
                        .array(plaintext)
                        .room(room));
    }

    public static Request<Done> encryptBegin(SessionHandle session, byte[] parameter, byte[] aad) {
        return Request.done(
                Call.ENCRYPT_MESSAGE_BEGIN,
                out -> start(out, session, parameter).array(aad));
    }

    public static Request<byte[]> encryptNext(
            SessionHandle session, byte[] parameter, byte[] part, int room, boolean last) {
        return next(Call.ENCRYPT_MESSAGE_NEXT, session, parameter, part, room, last);
    }

    public static Request<Done> encryptFinal(SessionHandle session) {
        return Request.on(Call.MESSAGE_ENCRYPT_FINAL, session);
    }

    public static Request<Done> decryptInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return init(Call.MESSAGE_DECRYPT_INIT, session, mechanism, key);
    }

    public static Request<byte[]> decrypt(
            SessionHandle session, byte[] parameter, byte[] aad, byte[] ciphertext, int room) {
        return Request.bytes(
                Call.DECRYPT_MESSAGE,
                out -> start(out, session, parameter)
                        .array(aad)
                        .array(ciphertext)
                        .room(room));
    }

    public static Request<Done> decryptBegin(SessionHandle session, byte[] parameter, byte[] aad) {
        return Request.done(
                Call.DECRYPT_MESSAGE_BEGIN,
                out -> start(out, session, parameter).array(aad));
    }

    public static Request<byte[]> decryptNext(
            SessionHandle session, byte[] parameter, byte[] part, int room, boolean last) {
        return next(Call.DECRYPT_MESSAGE_NEXT, session, parameter, part, room, last);
    }

    public static Request<Done> decryptFinal(SessionHandle session) {
        return Request.on(Call.MESSAGE_DECRYPT_FINAL, session);
    }

    public static Request<Done> signInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return init(Call.MESSAGE_SIGN_INIT, session, mechanism, key);
    }

    public static Request<byte[]> sign(SessionHandle session, byte[] parameter, byte[] data, int room) {
        return Request.bytes(
                Call.SIGN_MESSAGE,
                out -> start(out, session, parameter).array(data).room(room));
    }

    public static Request<Done> signBegin(SessionHandle session, byte[] parameter) {
        return Request.done(Call.SIGN_MESSAGE_BEGIN, out -> start(out, session, parameter));
    }

    /** The result is empty until the last part. */
    public static Request<byte[]> signNext(
            SessionHandle session, byte[] parameter, byte[] part, int room, boolean last) {
        return Request.bytes(
                Call.SIGN_MESSAGE_NEXT,
                out -> start(out, session, parameter).array(part).flag(last).room(room));
    }

    public static Request<Done> signFinal(SessionHandle session) {
        return Request.on(Call.MESSAGE_SIGN_FINAL, session);
    }

    public static Request<Done> verifyInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return init(Call.MESSAGE_VERIFY_INIT, session, mechanism, key);
    }

    public static Request<Done> verify(SessionHandle session, byte[] parameter, byte[] data, byte[] signature) {
        return Request.done(
                Call.VERIFY_MESSAGE,
                out -> start(out, session, parameter).array(data).array(signature));
    }

    public static Request<Done> verifyBegin(SessionHandle session, byte[] parameter) {
        return Request.done(Call.VERIFY_MESSAGE_BEGIN, out -> start(out, session, parameter));
    }

    /** The signature is null until the last part. */
    public static Request<Done> verifyNext(
            SessionHandle session, byte[] parameter, byte[] part, byte @Nullable [] signature) {
        return Request.done(
                Call.VERIFY_MESSAGE_NEXT,
                out -> start(out, session, parameter).array(part).array(signature));
    }

    public static Request<Done> verifyFinal(SessionHandle session) {
        return Request.on(Call.MESSAGE_VERIFY_FINAL, session);
    }

    private static Request<Done> init(Call call, SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.done(call, out -> {
            if (POINTER_PARAMETERS.contains(mechanism.type().code())) {
                throw new UnsupportedRequestException(
                        call + " with " + mechanism
                                + " takes a parameter that holds pointers, and no p11-kit can carry it. Use the calls that are not message-based.");
            }
            out.session(session).mechanism(mechanism).object(key);
        });
    }

    private static Request<byte[]> next(
            Call call, SessionHandle session, byte[] parameter, byte[] part, int room, boolean last) {
        return Request.bytes(
                call,
                out -> start(out, session, parameter).array(part).room(room).u64(last ? CKF_END_OF_MESSAGE : 0));
    }

    private static Encoder start(Encoder out, SessionHandle session, byte[] parameter)
            throws UnsupportedRequestException {
        return out.session(session).array(parameter.length == 0 ? null : parameter);
    }
}

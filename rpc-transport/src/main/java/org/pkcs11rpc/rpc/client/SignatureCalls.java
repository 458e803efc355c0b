package org.pkcs11rpc.rpc.client;

import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** The calls that make and check signatures and MACs. A wrong signature is {@code CKR_SIGNATURE_INVALID}. */
public final class SignatureCalls {
    private SignatureCalls() {}

    public static Request<Done> signInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.SIGN_INIT, session, mechanism, key);
    }

    public static Request<byte[]> sign(SessionHandle session, byte[] data, int room) {
        return Request.transform(Call.SIGN, session, data, room);
    }

    public static Request<Done> signUpdate(SessionHandle session, byte[] part) {
        return Request.feed(Call.SIGN_UPDATE, session, part);
    }

    public static Request<byte[]> signFinal(SessionHandle session, int room) {
        return Request.fetch(Call.SIGN_FINAL, session, room);
    }

    public static Request<Done> signRecoverInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.SIGN_RECOVER_INIT, session, mechanism, key);
    }

    public static Request<byte[]> signRecover(SessionHandle session, byte[] data, int room) {
        return Request.transform(Call.SIGN_RECOVER, session, data, room);
    }

    public static Request<Done> verifyInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.VERIFY_INIT, session, mechanism, key);
    }

    public static Request<Done> verify(SessionHandle session, byte[] data, byte[] signature) {
        return Request.done(Call.VERIFY, out -> out.session(session).array(data).array(signature));
    }

    public static Request<Done> verifyUpdate(SessionHandle session, byte[] part) {
        return Request.feed(Call.VERIFY_UPDATE, session, part);
    }

    public static Request<Done> verifyFinal(SessionHandle session, byte[] signature) {
        return Request.feed(Call.VERIFY_FINAL, session, signature);
    }

    public static Request<Done> verifyRecoverInit(SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return Request.init(Call.VERIFY_RECOVER_INIT, session, mechanism, key);
    }

    public static Request<byte[]> verifyRecover(SessionHandle session, byte[] signature, int room) {
        return Request.transform(Call.VERIFY_RECOVER, session, signature, room);
    }
}

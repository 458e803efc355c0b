package org.pkcs11rpc.rpc.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.UserType;

/** The calls on sessions and login. A null PIN asks for the token's PIN pad. */
@SuppressWarnings("exports") // JSpecify is for tools, so users need not have it.
public final class SessionCalls {
    private static final long CKF_RW_SESSION = 2;
    private static final long CKF_SERIAL_SESSION = 4;

    private SessionCalls() {}

    public static Request<SessionHandle> openSession(SlotId slot, boolean readWrite) {
        long flags = CKF_SERIAL_SESSION | (readWrite ? CKF_RW_SESSION : 0);
        return new Request<>(
                Call.OPEN_SESSION, out -> out.u64(slot.value()).u64(flags), in -> new SessionHandle(in.u64()));
    }

    public static Request<Done> closeSession(SessionHandle session) {
        return Request.on(Call.CLOSE_SESSION, session);
    }

    public static Request<Done> closeAllSessions(SlotId slot) {
        return Request.done(Call.CLOSE_ALL_SESSIONS, out -> out.u64(slot.value()));
    }

    public static Request<SessionInfo> getSessionInfo(SessionHandle session) {
        return new Request<>(
                Call.GET_SESSION_INFO,
                out -> out.session(session),
                in -> new SessionInfo(new SlotId(in.u64()), in.u64(), in.u64(), in.u64()));
    }

    public static Request<byte[]> getOperationState(SessionHandle session, int room) {
        return Request.fetch(Call.GET_OPERATION_STATE, session, room);
    }

    public static Request<Done> setOperationState(
            SessionHandle session, byte[] state, ObjectHandle encryptionKey, ObjectHandle authenticationKey) {
        return Request.done(
                Call.SET_OPERATION_STATE,
                out -> out.session(session).array(state).object(encryptionKey).object(authenticationKey));
    }

    public static Request<Done> login(SessionHandle session, UserType user, byte @Nullable [] pin) {
        return Request.done(
                Call.LOGIN, out -> out.session(session).u64(user.code()).array(pin));
    }

    public static Request<Done> loginUser(
            SessionHandle session, UserType user, byte @Nullable [] pin, String userName) {
        return Request.done(
                Call.LOGIN_USER,
                out -> out.session(session).u64(user.code()).array(pin).array(userName.getBytes(UTF_8)));
    }

    public static Request<Done> logout(SessionHandle session) {
        return Request.on(Call.LOGOUT, session);
    }

    /** Cancels the operations that the {@code CKF_} bits name. */
    public static Request<Done> sessionCancel(SessionHandle session, long flags) {
        return Request.done(Call.SESSION_CANCEL, out -> out.session(session).u64(flags));
    }
}

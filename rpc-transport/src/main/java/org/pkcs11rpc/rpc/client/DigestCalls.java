package org.pkcs11rpc.rpc.client;

import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;

/** The calls that hash. */
public final class DigestCalls {
    private DigestCalls() {}

    public static Request<Done> digestInit(SessionHandle session, Mechanism mechanism) {
        return Request.done(Call.DIGEST_INIT, out -> out.session(session).mechanism(mechanism));
    }

    public static Request<byte[]> digest(SessionHandle session, byte[] data, int room) {
        return Request.transform(Call.DIGEST, session, data, room);
    }

    public static Request<Done> digestUpdate(SessionHandle session, byte[] part) {
        return Request.feed(Call.DIGEST_UPDATE, session, part);
    }

    public static Request<Done> digestKey(SessionHandle session, ObjectHandle key) {
        return Request.done(Call.DIGEST_KEY, out -> out.session(session).object(key));
    }

    public static Request<byte[]> digestFinal(SessionHandle session, int room) {
        return Request.fetch(Call.DIGEST_FINAL, session, room);
    }
}

package org.pkcs11rpc.rpc.client;

import java.nio.ByteBuffer;
import java.util.List;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.wire.Decoder;

/**
 * The calls that take a session and data, for data that is not one whole array. The data is what remains in the buffers,
 * one after another. It is read when the request is sent, and the buffers' positions do not change.
 */
public final class BufferCalls {
    private BufferCalls() {}

    /** A call that gives output, such as {@link Call#ENCRYPT} or {@link Call#DECRYPT_UPDATE}.
     *
     * @param likelyBytes the length that the output will probably have, or 0. A right guess saves copying it */
    public static Request<byte[]> transform(
            Call call, SessionHandle session, List<ByteBuffer> data, int room, int likelyBytes) {
        require(call, "uayfy");
        return new Request<>(
                call,
                out -> out.session(session).buffers(data).room(room),
                Decoder::array,
                Math.min(likelyBytes, room));
    }

    /** A call that gives none, such as {@link Call#SIGN_UPDATE}. */
    public static Request<Done> feed(Call call, SessionHandle session, List<ByteBuffer> data) {
        require(call, "uay");
        return Request.done(call, out -> out.session(session).buffers(data));
    }

    private static void require(Call call, String signature) {
        if (!call.requestSignature().equals(signature)) {
            throw new IllegalArgumentException(call + " has other arguments. Use the method that has its name.");
        }
    }
}

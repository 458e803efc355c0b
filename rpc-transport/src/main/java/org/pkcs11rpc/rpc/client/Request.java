package org.pkcs11rpc.rpc.client;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.wire.Decoder;
import org.pkcs11rpc.rpc.wire.Dialect;
import org.pkcs11rpc.rpc.wire.Encoder;

/**
 * One call with its arguments, not yet sent. Arrays are not copied: they are read when the request is sent.
 *
 * @param <T> the call's result
 */
public final class Request<T> {
    interface Arguments {
        void write(Encoder out) throws UnsupportedRequestException;
    }

    interface Result<T> {
        T read(Decoder in) throws IOException;
    }

    private final Call call;
    private final Arguments arguments;
    private final Result<T> result;
    private final int likelyBytes;

    Request(Call call, Arguments arguments, Result<T> result) {
        this(call, arguments, result, 0);
    }

    /** {@code likelyBytes} is for a result that is one array. */
    Request(Call call, Arguments arguments, Result<T> result, int likelyBytes) {
        this.likelyBytes = likelyBytes;
        this.call = call;
        this.arguments = arguments;
        this.result = result;
    }

    static Request<Done> done(Call call, Arguments arguments) {
        return new Request<>(call, arguments, in -> Done.DONE);
    }

    static Request<byte[]> bytes(Call call, Arguments arguments) {
        return new Request<>(call, arguments, Decoder::array);
    }

    static Request<ObjectHandle> object(Call call, Arguments arguments) {
        return new Request<>(call, arguments, Decoder::object);
    }

    // Argument lists that many calls share.

    static Request<Done> on(Call call, SessionHandle session) {
        return done(call, out -> out.session(session));
    }

    static Request<Done> init(Call call, SessionHandle session, Mechanism mechanism, ObjectHandle key) {
        return done(call, out -> out.session(session).mechanism(mechanism).object(key));
    }

    static Request<Done> feed(Call call, SessionHandle session, byte @Nullable [] input) {
        return done(call, out -> out.session(session).array(input));
    }

    static Request<byte[]> transform(Call call, SessionHandle session, byte[] input, int room) {
        return bytes(call, out -> out.session(session).array(input).room(room));
    }

    static Request<byte[]> fetch(Call call, SessionHandle session, int room) {
        return bytes(call, out -> out.session(session).room(room));
    }

    public Call call() {
        return call;
    }

    int likelyBytes() {
        return likelyBytes;
    }

    void encode(Encoder out) throws UnsupportedRequestException {
        arguments.write(out.begin(call));
        out.end();
    }

    T decode(Dialect dialect, byte[] body) throws IOException {
        return decode(dialect, body, null);
    }

    /** As for a whole body, where the content of its array may have been read apart. That becomes the result. */
    T decode(Dialect dialect, byte[] body, byte @Nullable [] content) throws IOException {
        Decoder in = new Decoder(dialect, call, body, content);
        in.begin();
        T value = result.read(in);
        in.end();
        return value;
    }

    /** Shows only the call's name, since an argument may be a secret. */
    @Override
    public String toString() {
        return call.toString();
    }
}

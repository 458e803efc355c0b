package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.pkcs11rpc.keystore.login.Pin;
import org.pkcs11rpc.keystore.objects.HandleCheck;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;

/**
 * A key's handle for one job. It is the only way to a remembered handle, and each use carries the handle's check: no result, and
 * no error of the operation, gets out before the check has passed.
 */
public final class CheckedHandle {
    private final JobContext context;
    private final ObjectHandle handle;
    private final HandleCheck check;

    CheckedHandle(JobContext context, ObjectHandle handle, HandleCheck check) {
        this.context = context;
        this.handle = handle;
        this.check = check;
    }

    /** The bare handle, checked in a round trip of its own. It is for a request that cannot be taken back, such as a write. */
    public ObjectHandle confirmed() throws IOException {
        Batch batch = context.batch();
        HandleCheck.Answer answer = check.addTo(batch, context);
        batch.run();
        answer.require();
        return handle;
    }

    /** One request that uses the key. */
    <T> T call(Function<ObjectHandle, Request<T>> request) throws IOException {
        Batch batch = context.batch();
        Reply<T> reply = batch.add(request.apply(handle));
        HandleCheck.Answer answer = check.addTo(batch, context);
        batch.run();
        return release(reply, answer);
    }

    /** One request that uses this key and another. */
    <T> T call(CheckedHandle other, BiFunction<ObjectHandle, ObjectHandle, Request<T>> request) throws IOException {
        Batch batch = context.batch();
        Reply<T> reply = batch.add(request.apply(handle, other.handle));
        HandleCheck.Answer ours = check.addTo(batch, context);
        HandleCheck.Answer theirs = other.check.addTo(batch, context);
        batch.run();
        return release(reply, () -> {
            ours.require();
            theirs.require();
        });
    }

    /** Makes a session object with the key. One that another key has made is destroyed. */
    ObjectHandle create(Function<ObjectHandle, Request<ObjectHandle>> request) throws IOException {
        Batch batch = context.batch();
        Reply<ObjectHandle> reply = batch.add(request.apply(handle));
        HandleCheck.Answer answer = check.addTo(batch, context);
        batch.send();
        try {
            reply.code();
            answer.require();
        } catch (IOException e) {
            context.undoLater(reply, context::discard);
            throw e;
        }
        return reply.get();
    }

    /** Sends an operation's start and what follows it together. */
    <T> T start(Function<ObjectHandle, Request<Done>> init, Request<T> next) throws IOException {
        Batch batch = context.batch();
        Reply<Done> started = batch.add(init.apply(handle));
        Reply<T> result = batch.add(next);
        HandleCheck.Answer answer = check.addTo(batch, context);
        batch.run();
        return release(started, result, answer);
    }

    /** As {@link #start}, with a login between the two. The handle is checked first too, since another key's PIN could cost a try. */
    <T> T startWithLogin(
            SessionHandle in,
            Function<ObjectHandle, Request<Done>> init,
            Request<T> next,
            Bytes name,
            Optional<Pin> ownPin)
            throws IOException {
        record Rest<T>(Reply<T> result, HandleCheck.Answer answer) {}
        Batch batch = context.batch();
        Reply<Done> started = batch.add(init.apply(confirmed()));
        Rest<T> rest = context.runWithLoginForUse(
                in, batch, name, ownPin, () -> new Rest<>(batch.add(next), check.addTo(batch, context)));
        return release(started, rest.result, rest.answer);
    }

    /** If the start failed, the rest ran under no key, or under an earlier one. */
    private static <T> T release(Reply<Done> started, Reply<T> result, HandleCheck.Answer answer) throws IOException {
        return release(result, () -> {
            answer.require();
            started.get();
        });
    }

    private static <T> T release(Reply<T> reply, HandleCheck.Answer answer) throws IOException {
        try {
            answer.require();
        } catch (Pkcs11Exception e) {
            if (reply.code() == ReturnCode.OK && reply.get() instanceof byte[] output) {
                Arrays.fill(output, (byte) 0);
            }
            throw e;
        }
        return reply.get();
    }
}

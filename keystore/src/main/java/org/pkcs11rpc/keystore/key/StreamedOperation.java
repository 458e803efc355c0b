package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.pkcs11rpc.keystore.objects.KeyOperation;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.keystore.token.StreamingSession;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.Mechanism;

/**
 * An operation in a session of its own. The first part is answered before any other is sent, which checks the key's
 * handle and shows the token's speed. After the second, parts are sent without waiting, up to a {@link Window} ahead
 * of their replies. Replies are taken in order, so no output is released after a part that failed.
 */
final class StreamedOperation implements AutoCloseable {
    /** Bounds the bookkeeping for a token that takes only short parts. */
    private static final int MAX_PARTS_AHEAD = 256;

    private final BaseKey key;
    private final Token token;
    private final KeyOperation operation;
    private final StreamingSession session;
    private final Deque<Reply<?>> unanswered = new ArrayDeque<>();
    private int maxPartsAhead;
    private int partsAhead;

    private StreamedOperation(BaseKey key, KeyOperation operation, StreamingSession session) {
        this.key = key;
        this.token = key.runner.token();
        this.operation = operation;
        this.session = session;
    }

    /** Starts the operation with its first part, whose output goes to {@code output}. This much is retried. */
    static StreamedOperation begin(
            BaseKey key, KeyOperation operation, Mechanism mechanism, Slices first, List<byte[]> output)
            throws IOException {
        List<StreamedOperation> attempts = new ArrayList<>();
        try {
            Object result = key.run(operation.use(), mechanism, (context, handle) -> {
                attempts.forEach(StreamedOperation::close);
                var attempt =
                        new StreamedOperation(key, operation, key.runner.token().openSession(context));
                attempts.add(attempt);
                return attempt.start(handle, mechanism, first);
            });
            collect(result, output);
            return attempts.remove(attempts.size() - 1);
        } finally {
            attempts.forEach(StreamedOperation::close);
        }
    }

    /** Sends a part, which the caller may then change. Adds the output of an earlier part if the window is full. */
    void send(Slices part, List<byte[]> output) throws IOException {
        token.runOn(session.lease(), context -> exchange(context, List.of(request(part)), partsAhead, output));
        partsAhead = Math.min(partsAhead + 1, maxPartsAhead);
    }

    /** Sends the last part and the final call, and adds all the output that is still due. */
    void finish(Slices part, List<byte[]> output) throws IOException {
        Request<byte[]> end = operation.end(session.handle(), key.keyType().outputRoom(0));
        token.runOn(session.lease(), context -> exchange(context, List.of(request(part), end), 0, output));
    }

    @Override
    public void close() {
        unanswered.clear();
        session.close();
    }

    private Object start(CheckedHandle handle, Mechanism mechanism, Slices first) throws IOException {
        long start = System.nanoTime();
        Object result = key.runner.start(
                handle, session.handle(), bare -> operation.init(session.handle(), mechanism, bare), request(first));
        int window = key.windowBytes(first.length(), System.nanoTime() - start);
        maxPartsAhead = Math.min(MAX_PARTS_AHEAD, window / first.length());
        return result;
    }

    private Done exchange(JobContext context, List<Request<?>> requests, int mayRemain, List<byte[]> output)
            throws IOException {
        Batch batch = context.batch();
        requests.forEach(request -> unanswered.add(batch.add(request)));
        batch.send();
        while (unanswered.size() > mayRemain) {
            collect(context.await(unanswered.remove()), output);
        }
        return Done.DONE;
    }

    private Request<?> request(Slices part) {
        return operation.part(session.handle(), part.buffers(), key.keyType().outputRoom(part.length()));
    }

    private static void collect(Object result, List<byte[]> output) {
        if (result instanceof byte[] bytes) {
            output.add(bytes);
        }
    }
}

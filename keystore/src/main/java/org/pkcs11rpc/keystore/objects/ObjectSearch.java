package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.Template;

/** Finds permanent objects of several classes in one round trip. */
final class ObjectSearch {
    static final List<ObjectClass> ALL_CLASSES =
            List.of(ObjectClass.PRIVATE_KEY, ObjectClass.SECRET_KEY, ObjectClass.PUBLIC_KEY, ObjectClass.CERTIFICATE);

    private static final int PAGE_SIZE = 16 * 1024;
    private static final int MAX_PAGES = 16 * 1024;

    private record Pending(
            ObjectClass type, Reply<Done> init, List<Reply<List<ObjectHandle>>> pages, Reply<Done> end) {}

    private ObjectSearch() {}

    /**
     * The session is shared, so a search must begin and end within one batch, before its size is known. If the last
     * page is not empty, the search is repeated with more pages.
     */
    static Map<ObjectHandle, ObjectClass> find(JobContext context, List<ObjectClass> classes, Template filter)
            throws IOException {
        return find(context, classes, filter, batch -> {});
    }

    /** {@code alsoSend} adds requests that follow the search in the same round trip. */
    static Map<ObjectHandle, ObjectClass> find(
            JobContext context, List<ObjectClass> classes, Template filter, Consumer<Batch> alsoSend)
            throws IOException {
        for (int pages = 2; pages <= MAX_PAGES; pages *= 8) {
            Batch batch = context.batch();
            List<Pending> asked = new ArrayList<>();
            for (ObjectClass type : classes) {
                asked.add(ask(batch, context.session(), type, filter, pages));
            }
            Reply<SessionInfo> state = batch.add(SessionCalls.getSessionInfo(context.session()));
            alsoSend.accept(batch);
            HandleCache.withoutSearches(context, same -> {
                batch.send();
                return Done.DONE;
            });

            Map<ObjectHandle, ObjectClass> found = new LinkedHashMap<>();
            boolean complete = true;
            for (Pending each : asked) {
                complete &= read(context, each, found);
            }
            context.checkLogin(state);
            if (complete) {
                return found;
            }
        }
        throw new IOException("The token's list of objects does not end. Check its module.");
    }

    private static Pending ask(Batch batch, SessionHandle session, ObjectClass type, Template filter, int count) {
        Reply<Done> init = batch.add(ObjectCalls.findObjectsInit(
                session, Template.of(type).with(AttributeType.TOKEN, true).with(filter)));
        List<Reply<List<ObjectHandle>>> pages = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            pages.add(batch.add(ObjectCalls.findObjects(session, PAGE_SIZE)));
        }
        return new Pending(type, init, pages, batch.add(ObjectCalls.findObjectsFinal(session)));
    }

    private static boolean read(JobContext context, Pending asked, Map<ObjectHandle, ObjectClass> found)
            throws IOException {
        if (context.refusalOf(asked.init)
                .filter(refusal -> knowsNoSuchClass(refusal.code()))
                .isPresent()) {
            return true;
        }
        asked.init.get();
        for (Reply<List<ObjectHandle>> page : asked.pages) {
            List<ObjectHandle> handles = context.await(page);
            if (handles.isEmpty()) {
                context.refusalOf(asked.end);
                return true;
            }
            handles.forEach(handle -> found.putIfAbsent(handle, asked.type));
        }
        return false;
    }

    private static boolean knowsNoSuchClass(ReturnCode code) {
        return code == ReturnCode.ATTRIBUTE_VALUE_INVALID || code == ReturnCode.USER_NOT_LOGGED_IN;
    }
}

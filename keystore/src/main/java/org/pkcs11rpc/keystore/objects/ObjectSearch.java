package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;

/**
 * Runs several searches in one round trip. The session is shared, so a search must begin and end within one batch,
 * before its size is known. If the last page is not empty, the searches are repeated with more pages.
 */
final class ObjectSearch {
    static final int FIRST_PAGES = 2;

    private static final int PAGE_SIZE = 16 * 1024;
    private static final int MAX_PAGES = 16 * 1024;

    /** {@code unclassified} are the objects that only a search with no class has found. */
    record Result(Map<ObjectHandle, ObjectClass> classified, Set<ObjectHandle> unclassified) {}

    private record Pending(Search search, Reply<Done> init, List<Reply<List<ObjectHandle>>> pages, Reply<Done> end) {}

    private final List<Pending> asked = new ArrayList<>();
    private final Reply<SessionInfo> state;

    /** Adds the searches to a batch. */
    ObjectSearch(Batch batch, SessionHandle session, List<Search> searches, int pageCount) {
        for (Search search : searches) {
            Reply<Done> init = batch.add(ObjectCalls.findObjectsInit(session, search.template()));
            List<Reply<List<ObjectHandle>>> pages = new ArrayList<>();
            for (int i = 0; i < pageCount; i++) {
                pages.add(batch.add(ObjectCalls.findObjects(session, PAGE_SIZE)));
            }
            asked.add(new Pending(search, init, pages, batch.add(ObjectCalls.findObjectsFinal(session))));
        }
        state = batch.add(SessionCalls.getSessionInfo(session));
    }

    static Result find(JobContext context, List<Search> searches) throws IOException {
        return find(context, searches, batch -> {});
    }

    /** {@code alsoSend} adds requests that follow the searches in the same round trip. */
    static Result find(JobContext context, List<Search> searches, Consumer<Batch> alsoSend) throws IOException {
        for (int pages = FIRST_PAGES; pages <= MAX_PAGES; pages *= 8) {
            Batch batch = context.batch();
            ObjectSearch search = new ObjectSearch(batch, context.session(), searches, pages);
            alsoSend.accept(batch);
            HandleCache.withoutSearches(context, same -> {
                batch.send();
                return Done.DONE;
            });
            Optional<Result> result = search.result(context);
            if (result.isPresent()) {
                return result.get();
            }
        }
        throw new IOException("The token's list of objects does not end. Check its module.");
    }

    /** Waits for the replies. Empty if there were too few pages. */
    Optional<Result> result(JobContext context) throws IOException {
        Result result = new Result(new LinkedHashMap<>(), new LinkedHashSet<>());
        boolean complete = true;
        for (Pending each : asked) {
            complete &= read(context, each, result);
        }
        context.checkLogin(state);
        result.unclassified.removeAll(result.classified.keySet());
        return complete ? Optional.of(result) : Optional.empty();
    }

    private static boolean read(JobContext context, Pending asked, Result result) throws IOException {
        Optional<Pkcs11Exception> refusal = context.refusalOf(asked.init);
        if (refusal.isPresent() && findsNothing(asked.search, refusal.get().code())) {
            return true;
        }
        asked.init.get();
        for (Reply<List<ObjectHandle>> page : asked.pages) {
            List<ObjectHandle> handles = context.await(page);
            if (handles.isEmpty()) {
                context.refusalOf(asked.end);
                return true;
            }
            for (ObjectHandle handle : handles) {
                if (asked.search.type().isPresent()) {
                    result.classified.putIfAbsent(handle, asked.search.type().get());
                } else {
                    result.unclassified.add(handle);
                }
            }
        }
        return false;
    }

    /**
     * A module may refuse a class that it does not have, or hides. It may also refuse a search with no class, or by
     * subject. A narrowed store makes those, and searches by class alone if they find nothing.
     */
    private static boolean findsNothing(Search search, ReturnCode code) {
        boolean isUnusual = search.type().isEmpty()
                || search.filter().get(AttributeType.SUBJECT).isPresent();
        return code == ReturnCode.ATTRIBUTE_VALUE_INVALID
                || code == ReturnCode.USER_NOT_LOGGED_IN
                || (isUnusual && (code == ReturnCode.TEMPLATE_INCOMPLETE || code == ReturnCode.ATTRIBUTE_TYPE_INVALID));
    }
}

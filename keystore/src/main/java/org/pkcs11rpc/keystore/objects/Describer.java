package org.pkcs11rpc.keystore.objects;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.Template;

/** Reads any number of objects in one round trip, and in two more if some value outgrows the room that it was given. */
public final class Describer {
    private static final int CERTIFICATE_BYTES = 8 * 1024;
    private static final int MAX_VALUE_BYTES = 1024 * 1024;

    private static final List<AttributeRoom> PRIVATE_KEY = rooms(
            AttributeType.KEY_TYPE,
            AttributeType.SIGN,
            AttributeType.DECRYPT,
            AttributeType.UNWRAP,
            AttributeType.DERIVE,
            AttributeType.EXTRACTABLE,
            AttributeType.ALWAYS_AUTHENTICATE,
            AttributeType.ALLOWED_MECHANISMS,
            AttributeType.MODULUS,
            AttributeType.PUBLIC_EXPONENT,
            AttributeType.EC_PARAMS,
            AttributeType.EC_POINT,
            AttributeType.PUBLIC_KEY_INFO,
            AttributeType.PRIME,
            AttributeType.BASE);
    private static final List<AttributeRoom> SECRET_KEY = rooms(
            AttributeType.KEY_TYPE,
            AttributeType.SIGN,
            AttributeType.ENCRYPT,
            AttributeType.DECRYPT,
            AttributeType.WRAP,
            AttributeType.UNWRAP,
            AttributeType.ALLOWED_MECHANISMS,
            AttributeType.EXTRACTABLE,
            AttributeType.VALUE_LEN,
            AttributeType.CHECK_VALUE);
    private static final List<AttributeRoom> PUBLIC_KEY = rooms(
            AttributeType.KEY_TYPE,
            AttributeType.MODULUS,
            AttributeType.PUBLIC_EXPONENT,
            AttributeType.EC_PARAMS,
            AttributeType.EC_POINT,
            AttributeType.PRIME,
            AttributeType.BASE,
            AttributeType.VALUE);
    private static final List<AttributeRoom> CERTIFICATE = rooms(
            AttributeType.VALUE,
            AttributeType.PRIVATE,
            AttributeType.TRUSTED,
            AttributeType.X_DISTRUSTED,
            AttributeType.ISSUER,
            AttributeType.SERIAL_NUMBER);

    private Describer() {}

    /** One object that is known to exist. */
    public static TokenObject describe(Session session, ObjectHandle handle, ObjectClass type) throws IOException {
        return TokenObject.of(
                handle,
                type,
                session.call(ObjectCalls.getAttributeValue(session.handle(), handle, roomsFor(type)))
                        .values());
    }

    /** Leaves out the objects that the token will not show, or that have gone since they were found. */
    static List<TokenObject> describe(Session session, Map<ObjectHandle, ObjectClass> objects) throws IOException {
        Map<ObjectHandle, List<AttributeRoom>> questions = new LinkedHashMap<>();
        objects.forEach((handle, type) -> questions.put(handle, roomsFor(type)));
        Map<ObjectHandle, Template> values = new LinkedHashMap<>();
        Map<ObjectHandle, List<AttributeRoom>> sizes = new LinkedHashMap<>();
        ask(session, questions).forEach((handle, answer) -> {
            values.put(handle, answer.values());
            sizes.put(handle, missing(requireNonNull(objects.get(handle)), answer));
        });

        Map<ObjectHandle, List<AttributeRoom>> again = new LinkedHashMap<>();
        ask(session, sizes)
                .forEach((handle, answer) -> again.put(
                        handle,
                        answer.sized().stream()
                                .filter(room -> room.bytes() <= MAX_VALUE_BYTES)
                                .toList()));
        ask(session, again).forEach((handle, answer) -> values.merge(handle, answer.values(), Template::with));

        List<TokenObject> described = new ArrayList<>();
        values.forEach(
                (handle, read) -> described.add(TokenObject.of(handle, requireNonNull(objects.get(handle)), read)));
        return described;
    }

    /** "Too long" looks like "absent", so the attributes that such an object always has are asked for their size. */
    private static List<AttributeRoom> missing(ObjectClass type, AttributeValues answer) {
        return Stream.of(AttributeType.LABEL, AttributeType.ID, AttributeType.VALUE)
                .filter(each -> type == ObjectClass.CERTIFICATE || !each.equals(AttributeType.VALUE))
                .filter(each -> answer.values().get(each).isEmpty())
                .map(AttributeRoom::sizeOf)
                .toList();
    }

    private static Map<ObjectHandle, AttributeValues> ask(
            Session session, Map<ObjectHandle, List<AttributeRoom>> questions) throws IOException {
        questions.values().removeIf(List::isEmpty);
        if (questions.isEmpty()) {
            return Map.of();
        }
        Batch batch = session.batch();
        Map<ObjectHandle, Reply<AttributeValues>> replies = new LinkedHashMap<>();
        questions.forEach((handle, rooms) ->
                replies.put(handle, batch.add(ObjectCalls.getAttributeValue(session.handle(), handle, rooms))));
        Reply<SessionInfo> state = batch.add(SessionCalls.getSessionInfo(session.handle()));
        batch.send();
        Map<ObjectHandle, AttributeValues> answers = new LinkedHashMap<>();
        for (var reply : replies.entrySet()) {
            session.tolerate(reply.getValue()).ifPresent(answer -> answers.put(reply.getKey(), answer));
        }
        session.checkLogin(state);
        return answers;
    }

    private static List<AttributeRoom> roomsFor(ObjectClass type) {
        return switch (type) {
            case PRIVATE_KEY -> PRIVATE_KEY;
            case SECRET_KEY -> SECRET_KEY;
            case PUBLIC_KEY -> PUBLIC_KEY;
            case CERTIFICATE, DATA -> CERTIFICATE;
        };
    }

    private static List<AttributeRoom> rooms(AttributeType<?>... types) {
        return Stream.concat(Stream.of(AttributeType.LABEL, AttributeType.ID), Stream.of(types))
                .map(type -> type.equals(AttributeType.VALUE)
                        ? AttributeRoom.of(type, CERTIFICATE_BYTES)
                        : AttributeRoom.of(type))
                .toList();
    }
}

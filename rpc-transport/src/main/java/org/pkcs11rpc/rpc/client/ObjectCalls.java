package org.pkcs11rpc.rpc.client;

import java.util.List;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.wire.AttributeReader;
import org.pkcs11rpc.rpc.wire.Decoder;

/** The calls that make, read, find and destroy objects. */
public final class ObjectCalls {
    private ObjectCalls() {}

    public static Request<ObjectHandle> createObject(SessionHandle session, Template template) {
        return Request.object(Call.CREATE_OBJECT, out -> out.session(session).template(template));
    }

    public static Request<ObjectHandle> copyObject(SessionHandle session, ObjectHandle object, Template changes) {
        return Request.object(
                Call.COPY_OBJECT, out -> out.session(session).object(object).template(changes));
    }

    public static Request<Done> destroyObject(SessionHandle session, ObjectHandle object) {
        return Request.done(Call.DESTROY_OBJECT, out -> out.session(session).object(object));
    }

    public static Request<Long> getObjectSize(SessionHandle session, ObjectHandle object) {
        return new Request<>(Call.GET_OBJECT_SIZE, out -> out.session(session).object(object), Decoder::u64);
    }

    public static Request<AttributeValues> getAttributeValue(
            SessionHandle session, ObjectHandle object, List<AttributeRoom> rooms) {
        List<AttributeRoom> asked = List.copyOf(rooms);
        return new Request<>(
                Call.GET_ATTRIBUTE_VALUE,
                out -> out.session(session).object(object).rooms(asked),
                in -> AttributeReader.read(in, asked));
    }

    public static Request<Done> setAttributeValue(SessionHandle session, ObjectHandle object, Template changes) {
        return Request.done(
                Call.SET_ATTRIBUTE_VALUE,
                out -> out.session(session).object(object).template(changes));
    }

    public static Request<Done> findObjectsInit(SessionHandle session, Template template) {
        return Request.done(Call.FIND_OBJECTS_INIT, out -> out.session(session).template(template));
    }

    /** Returns up to {@code room} more objects. Only an empty result means that the search is finished. */
    public static Request<List<ObjectHandle>> findObjects(SessionHandle session, int room) {
        return new Request<>(
                Call.FIND_OBJECTS,
                out -> out.session(session).roomForNumbers(room),
                in -> in.list(room, ObjectHandle::new));
    }

    public static Request<Done> findObjectsFinal(SessionHandle session) {
        return Request.on(Call.FIND_OBJECTS_FINAL, session);
    }
}

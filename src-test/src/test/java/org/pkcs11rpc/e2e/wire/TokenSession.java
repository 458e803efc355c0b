package org.pkcs11rpc.e2e.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.client.SignatureCalls;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.types.UserType;

/** A client with one session, which notes the calls that the server has answered. */
final class TokenSession implements AutoCloseable {
    static final String GENERATIONS = "org.pkcs11rpc.fixture.Generation#selected";
    static final byte[] PIN = SoftHsm.PIN.getBytes(UTF_8);
    static final int ROOM = 4096;

    final Pkcs11Client client;
    final SlotId slot;
    final SessionHandle handle;
    final Set<Call> answered = ConcurrentHashMap.newKeySet();

    TokenSession(Transport transport, Endpoint endpoint, String label, boolean readWrite) throws IOException {
        client = Pkcs11Client.connect(transport);
        call(endpoint.module().reserved().map(ModuleCalls::initialize).orElseGet(ModuleCalls::initialize));
        slot = slotOf(label);
        handle = call(SessionCalls.openSession(slot, readWrite));
    }

    /** Logged in to the shared standard token, on which only session objects may be made. */
    static TokenSession on(Generation generation) throws IOException {
        Server server = StandardToken.server(generation);
        return loggedIn(Transport.unix(server.socket()), server, StandardToken.LABEL);
    }

    static TokenSession through(Tap tap) throws IOException {
        return loggedIn(Transport.unix(tap.socket()), tap, StandardToken.LABEL);
    }

    static TokenSession loggedIn(Transport transport, Endpoint endpoint, String label) throws IOException {
        TokenSession session = new TokenSession(transport, endpoint, label, true);
        session.call(SessionCalls.login(session.handle, UserType.USER, PIN));
        return session;
    }

    <T> T call(Request<T> request) throws IOException {
        T result = client.call(request);
        answered.add(request.call());
        return result;
    }

    /** The module's code. A request that the server cannot parse gets {@code DEVICE_ERROR}, or ends the connection. */
    ReturnCode code(Request<?> request) throws IOException {
        Batch batch = client.batch();
        Reply<?> reply = batch.add(request);
        batch.run();
        assertThat(reply.code()).as("%s", request).isNotEqualTo(ReturnCode.DEVICE_ERROR);
        answered.add(request.call());
        return reply.code();
    }

    SlotId slotOf(String label) throws IOException {
        for (SlotId candidate : call(SlotCalls.getSlotList(true, 16))) {
            if (call(SlotCalls.getTokenInfo(candidate)).label().equals(label)) {
                return candidate;
            }
        }
        throw new AssertionError("No token has the label " + label);
    }

    List<ObjectHandle> find(Template template) throws IOException {
        call(ObjectCalls.findObjectsInit(handle, template));
        List<ObjectHandle> found = call(ObjectCalls.findObjects(handle, 100));
        call(ObjectCalls.findObjectsFinal(handle));
        return found;
    }

    ObjectHandle find(ObjectClass objectClass, String label) throws IOException {
        List<ObjectHandle> found = find(Template.of(objectClass).with(AttributeType.LABEL, Bytes.utf8(label)));
        assertThat(found).as("%s %s", objectClass, label).hasSize(1);
        return found.get(0);
    }

    ObjectHandle create(Template template) throws IOException {
        return call(ObjectCalls.createObject(handle, template));
    }

    AttributeValues ask(ObjectHandle object, AttributeRoom... rooms) throws IOException {
        return call(ObjectCalls.getAttributeValue(handle, object, List.of(rooms)));
    }

    /** Reads a value of unknown size, in as many rounds as that takes. */
    <T> T read(ObjectHandle object, AttributeType<T> type) throws IOException {
        AttributeValues answer = ask(object, AttributeRoom.sizeOf(type));
        for (int round = 0; round < 3 && !answer.sized().isEmpty(); round++) {
            answer = ask(object, answer.sized().get(0));
        }
        return answer.values().get(type).orElseThrow();
    }

    byte[] sign(Mechanism mechanism, ObjectHandle key, byte[] data) throws IOException {
        call(SignatureCalls.signInit(handle, mechanism, key));
        return call(SignatureCalls.sign(handle, data, ROOM));
    }

    byte[] encrypt(Mechanism mechanism, ObjectHandle key, byte[] data) throws IOException {
        call(CipherCalls.encryptInit(handle, mechanism, key));
        return call(CipherCalls.encrypt(handle, data, ROOM));
    }

    /** A readable session key; {@code keyType} is a {@code CKK_} number. */
    static Template secretKey(long keyType) {
        return Template.of(ObjectClass.SECRET_KEY)
                .with(AttributeType.KEY_TYPE, keyType)
                .with(AttributeType.TOKEN, false)
                .with(AttributeType.SENSITIVE, false)
                .with(AttributeType.EXTRACTABLE, true);
    }

    static Template aesKey() {
        return secretKey(0x1f).with(AttributeType.VALUE, Bytes.of(StandardToken.aesKey()));
    }

    @Override
    public void close() {
        client.close();
    }
}

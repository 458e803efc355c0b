package org.pkcs11rpc.e2e.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.types.UserType;

/** A token's permanent objects through the bare client, to see what a store left there and to plant what no tool writes. */
final class RawObjects implements AutoCloseable {
    private final Pkcs11Client client;
    private final SessionHandle session;

    RawObjects(Server server, boolean loggedIn) throws IOException {
        client = Pkcs11Client.connect(Transport.unix(server.socket()));
        client.call(server.module().reserved().map(ModuleCalls::initialize).orElseGet(ModuleCalls::initialize));
        SlotId chosen = null;
        for (SlotId slot : client.call(SlotCalls.getSlotList(true, 16))) {
            if (chosen == null && client.call(SlotCalls.getTokenInfo(slot)).has(TokenInfo.Flag.USER_PIN_INITIALIZED)) {
                chosen = slot;
            }
        }
        session = client.call(SessionCalls.openSession(chosen, true));
        if (loggedIn) {
            client.call(SessionCalls.login(session, UserType.USER, SoftHsm.PIN.getBytes(UTF_8)));
        }
    }

    /** Each key and certificate as {@code class:label}, sorted. */
    static List<String> list(Server server) throws IOException {
        try (RawObjects raw = new RawObjects(server, true)) {
            List<String> found = new ArrayList<>();
            for (ObjectClass type : ObjectClass.values()) {
                for (ObjectHandle object : raw.find(Template.of(type))) {
                    var label = raw.client.call(ObjectCalls.getAttributeValue(
                            raw.session, object, List.of(AttributeRoom.of(AttributeType.LABEL))));
                    found.add(type + ":"
                            + new String(
                                    label.values()
                                            .get(AttributeType.LABEL)
                                            .orElse(Bytes.EMPTY)
                                            .toArray(),
                                    UTF_8));
                }
            }
            return found.stream().sorted().toList();
        }
    }

    /** The handle of the first object with this label. */
    ObjectHandle handleOf(ObjectClass type, String label) throws IOException {
        return find(Template.of(type).with(AttributeType.LABEL, Bytes.utf8(label)))
                .get(0);
    }

    void destroy(ObjectHandle object) throws IOException {
        client.call(ObjectCalls.destroyObject(session, object));
    }

    void create(Template object) throws IOException {
        client.call(ObjectCalls.createObject(session, object.with(AttributeType.TOKEN, true)));
    }

    void change(ObjectClass type, String label, Template changes) throws IOException {
        ObjectHandle object = handleOf(type, label);
        client.call(ObjectCalls.setAttributeValue(session, object, changes));
    }

    static Template secret(String label) {
        return Template.of(ObjectClass.SECRET_KEY)
                .with(AttributeType.KEY_TYPE, 0x10L)
                .with(AttributeType.VALUE, Bytes.of(new byte[32]))
                .with(AttributeType.LABEL, Bytes.utf8(label));
    }

    private List<ObjectHandle> find(Template template) throws IOException {
        client.call(ObjectCalls.findObjectsInit(session, template));
        List<ObjectHandle> found = client.call(ObjectCalls.findObjects(session, 4096));
        client.call(ObjectCalls.findObjectsFinal(session));
        return found;
    }

    @Override
    public void close() {
        client.close();
    }
}

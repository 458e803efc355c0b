package org.pkcs11rpc.keystore.objects;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.pkcs11rpc.keystore.connection.Mechanisms;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.types.AttributeRoom;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.AttributeValues;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.Template;

/** Runs the probes of any number of keys in one round trip, or two if some key can only derive. */
final class Prover {

    private static final List<AttributeRoom> VALUE = List.of(AttributeRoom.of(AttributeType.VALUE));

    private record Step(Reply<Done> init, Reply<byte[]> answer) {}

    private record Derivation(Probe probe, Reply<ObjectHandle> secret) {}

    private final Session session;
    private final Map<ObjectHandle, List<Step>> operations = new HashMap<>();
    private final List<Derivation> derivations = new ArrayList<>();
    private final Map<ObjectHandle, TokenObject> proven = new HashMap<>();

    private Prover(Session session) {
        this.session = session;
    }

    /** The same objects, with evidence for each wanted key that had none and answers its probe. */
    static List<TokenObject> prove(
            Session session, Mechanisms token, List<TokenObject> objects, Predicate<TokenObject> wanted)
            throws IOException {
        List<Probe> probes = objects.stream()
                .filter(wanted)
                .flatMap(key -> Probe.choose(key, token).stream())
                .toList();
        if (probes.isEmpty()) {
            return objects;
        }
        Prover prover = new Prover(session);
        prover.run(probes);
        return objects.stream()
                .map(object -> prover.proven.getOrDefault(object.handle(), object))
                .toList();
    }

    private void run(List<Probe> probes) throws IOException {
        Batch batch = session.batch();
        probes.forEach(probe -> ask(batch, probe));
        Reply<SessionInfo> state = batch.add(SessionCalls.getSessionInfo(session.handle()));
        batch.send();
        for (Probe probe : probes) {
            readOperations(probe);
        }
        readDerivations();
        session.checkLogin(state);
    }

    private void ask(Batch batch, Probe probe) {
        SessionHandle in = session.handle();
        ObjectHandle key = probe.key().handle();
        if (probe.use() == Use.DERIVE) {
            Template readable = Templates.readableSecret().with(AttributeType.VALUE_LEN, (long) probe.derivedBytes());
            derivations.add(new Derivation(probe, batch.add(KeyCalls.deriveKey(in, probe.mechanism(), key, readable))));
            return;
        }
        Operation operation = Operation.of(probe.use());
        List<Step> steps = new ArrayList<>();
        for (byte[] input : probe.inputs()) {
            steps.add(new Step(
                    batch.add(operation.init(in, probe.mechanism(), key)),
                    batch.add(operation.whole(in, input, probe.room()))));
        }
        operations.put(key, steps);
    }

    private void readOperations(Probe probe) throws IOException {
        List<byte[]> answers = new ArrayList<>();
        for (Step step : operations.getOrDefault(probe.key().handle(), List.of())) {
            if (session.tolerate(step.init).isPresent()) {
                session.tolerate(step.answer).ifPresent(answers::add);
            }
        }
        if (answers.size() == probe.inputs().size()) {
            proven.put(probe.key().handle(), probe.conclude(answers));
        }
    }

    private void readDerivations() throws IOException {
        Batch batch = session.batch();
        List<Map.Entry<Probe, Reply<AttributeValues>>> values = new ArrayList<>();
        for (Derivation derived : derivations) {
            session.tolerate(derived.secret).ifPresent(secret -> {
                values.add(Map.entry(
                        derived.probe, batch.add(ObjectCalls.getAttributeValue(session.handle(), secret, VALUE))));
                batch.add(ObjectCalls.destroyObject(session.handle(), secret));
            });
        }
        batch.send();
        for (var value : values) {
            Probe probe = value.getKey();
            session.tolerate(value.getValue())
                    .flatMap(read -> read.values().get(AttributeType.VALUE))
                    .ifPresent(bytes -> proven.put(probe.key().handle(), probe.conclude(List.of(bytes.toArray()))));
        }
    }
}

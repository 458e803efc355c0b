package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.locks.Lock;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.material.SoftwareKey;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.objects.Describer;
import org.pkcs11rpc.keystore.objects.Evidence;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.KeyFinder;
import org.pkcs11rpc.keystore.objects.KeyHandles;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.keystore.token.Job;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.KeyPairHandles;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.Template;

/** Makes keys on one token. Making a temporary key may be repeated; making a permanent one is a write, and is not. */
record TokenMaker(Token token) implements KeyMaker {
    /** The most that NSS gives at once. */
    private static final int RANDOM_CHUNK_BYTES = 64 * 1024;

    @Override
    public Optional<String> obstacle(KeyShape shape) {
        MechanismType type = Quirks.generator(token, shape);
        return token.mechanisms().offers(shape instanceof KeyShape.Secret ? Use.GENERATE : Use.GENERATE_KEY_PAIR, type)
                ? Optional.empty()
                : Optional.of("The token " + token + " does not offer " + type + ". Choose another type of key.");
    }

    @Override
    public KeyPair generateKeyPair(KeyShape shape, TokenKeySpec spec) throws IOException {
        Template privateKey = Quirks.adapt(token, template(shape, spec));
        Template publicKey = Templates.publicKeyToGenerate(shape, privateKey).with(spec.publicAttributes());
        Mechanism mechanism = Mechanism.of(Quirks.generator(token, shape));
        return make(privateKey, true, session -> {
            KeyPairHandles pair = session.create(
                    KeyCalls.generateKeyPair(session.handle(), mechanism, publicKey, privateKey),
                    made -> List.of(made.publicKey(), made.privateKey()));
            PublicKey value;
            try {
                value = Describer.describe(session, pair.publicKey(), ObjectClass.PUBLIC_KEY)
                        .publicKey()
                        .orElseThrow(
                                () -> new IOException("The token " + token + " made a public key that cannot be read"));
            } catch (IOException e) {
                session.discard(pair.privateKey());
                session.discard(pair.publicKey());
                throw e;
            }
            if (!publicKey.is(AttributeType.TOKEN)) {
                session.discard(pair.publicKey());
            }
            return new KeyPair(value, (PrivateKey)
                    adopt(session, pair.privateKey(), privateKey, shape.algorithm(), Optional.of(value)));
        });
    }

    @Override
    public RemoteKey generateKey(KeyShape.Secret shape, TokenKeySpec spec) throws IOException {
        Template template = template(shape, spec).with(AttributeType.VALUE_LEN, (long) shape.bytes());
        Mechanism mechanism = Mechanism.of(Quirks.generator(token, shape));
        return make(
                template,
                true,
                session -> adopt(
                        session,
                        session.create(KeyCalls.generateKey(session.handle(), mechanism, template)),
                        template,
                        shape.algorithm(),
                        Optional.empty()));
    }

    @Override
    public RemoteKey importKey(Key key, TokenKeySpec spec) throws IOException, InvalidKeyException {
        try (SoftwareKey material = SoftwareKey.of(key)) {
            Template template = Quirks.toImport(token, material, template(material.shape(), spec));
            return make(template, false, session -> {
                ObjectHandle handle = session.create(ObjectCalls.createObject(session.handle(), template));
                if (template.is(AttributeType.TOKEN) && material.publicKey().isPresent()) {
                    storePublicKey(
                            session,
                            handle,
                            Quirks.publicKey(
                                            token,
                                            material.shape(),
                                            material.publicKey().get(),
                                            template)
                                    .stream()
                                    .map(form -> form.with(spec.publicAttributes()))
                                    .toList());
                }
                return adopt(session, handle, template, material.shape().algorithm(), material.publicKey());
            });
        }
    }

    @Override
    public RemoteKey borrow(Key key) throws InvalidKeyException {
        SoftwareKey material = SoftwareKey.of(key);
        Template attributes = Templates.key(material.shape(), Template.EMPTY.with(AttributeType.EXTRACTABLE, true));
        Optional<PublicKey> publicKey = material.publicKey();
        TokenObject object = new TokenObject(
                ObjectHandle.NONE,
                classOf(attributes),
                attributes,
                Optional.of(material.shape()),
                publicKey,
                Optional.empty(),
                Evidence.NONE);
        HandleSource source = new BorrowedKey(token, Quirks.toImport(token, material, attributes), material);
        return KeyClasses.of(
                new KeyRunner(
                        token,
                        new KeyFacts(object, material.shape(), publicKey, Bytes.EMPTY),
                        source,
                        Optional.empty()),
                this);
    }

    @Override
    public byte[] random(int bytes) throws IOException {
        ByteBuffer random = ByteBuffer.allocate(bytes);
        while (random.hasRemaining()) {
            int count = Math.min(random.remaining(), RANDOM_CHUNK_BYTES);
            byte[] part = token.run(session -> session.call(KeyCalls.generateRandom(session.handle(), count)));
            random.put(part);
            Arrays.fill(part, (byte) 0);
        }
        return random.array();
    }

    @Override
    public boolean seed(byte[] seed) throws IOException {
        try {
            token.run(session -> session.call(KeyCalls.seedRandom(session.handle(), seed)));
            return true;
        } catch (Pkcs11Exception e) {
            if (e.code() == ReturnCode.RANDOM_SEED_NOT_SUPPORTED || e.code() == ReturnCode.FUNCTION_NOT_SUPPORTED) {
                return false;
            }
            throw e;
        }
    }

    /** The Java object for a key that was just made from this template. A temporary one is destroyed if that fails. */
    RemoteKey adopt(
            Session session, ObjectHandle handle, Template template, String algorithm, Optional<PublicKey> publicKey)
            throws IOException {
        if (template.is(AttributeType.TOKEN)) {
            KeyFacts facts =
                    factsOf(KeyFinder.inspect(session, token, handle, classOf(template)), algorithm, publicKey);
            return Keys.permanent(
                    token, facts, KeyHandles.of(session), Keys.uriOf(token, facts.object()), Optional.empty());
        }
        try {
            KeyFacts facts = factsOf(Describer.describe(session, handle, classOf(template)), algorithm, publicKey);
            return KeyClasses.of(
                    new KeyRunner(token, facts, new TemporaryKey(token, session, facts.object()), Optional.empty()),
                    this);
        } catch (IOException e) {
            session.discard(handle);
            throw e;
        }
    }

    /** A secret key keeps the algorithm that it was made for, which the token does not record. */
    private KeyFacts factsOf(TokenObject key, String algorithm, Optional<PublicKey> publicKey) throws IOException {
        KeyShape shape = key.shape()
                .or(() -> publicKey.flatMap(PublicKeys::shapeOf))
                .orElseThrow(() -> new IOException("The token " + token + " made a key whose type cannot be read"));
        KeyShape named = shape instanceof KeyShape.Secret secret && !secret.isAes()
                ? new KeyShape.Secret(algorithm, secret.bytes())
                : shape;
        return KeyFacts.of(key, named, publicKey.or(key::publicKey));
    }

    /** A permanent key always gets an id, by which other programs pair it with its public key. */
    private static Template template(KeyShape shape, TokenKeySpec spec) {
        Template template = Templates.key(shape, spec.attributes());
        return template.is(AttributeType.TOKEN)
                        && template.get(AttributeType.ID).isEmpty()
                ? template.with(AttributeType.ID, Keys.randomId())
                : template;
    }

    private <T> T make(Template template, boolean slow, Job<T> job) throws IOException {
        if (!template.is(AttributeType.TOKEN)) {
            return slow ? token.runGeneration(job) : token.runAtHome(job);
        }
        Job<T> write = session -> {
            requireFreeName(session, template);
            session.beginWriting();
            return job.run(session);
        };
        Lock lock = token.lockForWriting();
        try {
            return slow ? token.runGeneration(write) : token.runAtHome(write);
        } finally {
            lock.unlock();
            token.markChanged();
        }
    }

    private void requireFreeName(Session session, Template key) throws IOException {
        Bytes label = key.get(AttributeType.LABEL).orElse(Bytes.EMPTY);
        if (!label.isEmpty()
                && KeyFinder.named(session, Template.EMPTY.with(AttributeType.LABEL, label)).stream()
                        .anyMatch(object -> object.isKey() || TrustMark.isOn(object))) {
            throw new IOException(
                    "The token " + token + " has an entry " + Pkcs11Uri.empty().withObject(label)
                            + " already. Choose another label, or make a temporary key and give it to setKeyEntry, which replaces safely.");
        }
        Bytes id = key.get(AttributeType.ID).orElse(Bytes.EMPTY);
        if (Quirks.overwritesById(token) && !id.isEmpty()) {
            Keys.requireFreeId(token, id, KeyFinder.named(session, Template.EMPTY.with(AttributeType.ID, id)));
        }
    }

    private static void storePublicKey(Session session, ObjectHandle privateKey, List<Template> publicKey)
            throws IOException {
        try {
            session.createFirst(publicKey);
        } catch (Pkcs11Exception e) {
            session.discard(privateKey);
            throw e;
        }
    }

    private static ObjectClass classOf(Template key) {
        return key.get(AttributeType.CLASS).equals(Optional.of(ObjectClass.SECRET_KEY.code()))
                ? ObjectClass.SECRET_KEY
                : ObjectClass.PRIVATE_KEY;
    }
}

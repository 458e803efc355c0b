package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.io.NotSerializableException;
import java.io.ObjectOutputStream;
import java.io.Serial;
import java.security.PublicKey;
import java.security.interfaces.RSAPublicKey;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.material.KeyShape;
import org.pkcs11rpc.keystore.material.KeyTypes;
import org.pkcs11rpc.keystore.material.PublicKeys;
import org.pkcs11rpc.keystore.material.Templates;
import org.pkcs11rpc.keystore.objects.KeyFacts;
import org.pkcs11rpc.keystore.objects.Obstacles;
import org.pkcs11rpc.keystore.objects.Operation;
import org.pkcs11rpc.keystore.objects.Quirks;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.client.KeyCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Template;

/** What all token keys do. The classes in {@link KeyClasses} add the interfaces by which applications know a key's type. */
@SuppressWarnings("serial") // It refuses to be serialised.
abstract class BaseKey implements RemoteKey {
    /** Beyond the input's length: enough for any padding, tag, MAC or EC signature. */
    private static final int SPARE_ROOM = 256;

    private static final int WRAPPED_KEY_ROOM = 16 * 1024;

    final KeyRunner runner;
    private final TokenMaker maker;
    private final Refusals refusals = new Refusals();
    private volatile int hash;

    BaseKey(KeyRunner runner, TokenMaker maker) {
        this.runner = runner;
        this.maker = maker;
    }

    @Override
    public String getAlgorithm() {
        return shape().algorithm();
    }

    @Override
    public @Nullable String getFormat() {
        return null;
    }

    @Override
    public byte @Nullable [] getEncoded() {
        return null;
    }

    @Override
    public Pkcs11Uri uri() {
        return runner.source() instanceof PermanentKey stored
                ? stored.uri()
                : Keys.uriOf(runner.token(), runner.facts().object());
    }

    @Override
    public boolean isPermanent() {
        return runner.source() instanceof PermanentKey;
    }

    @Override
    public void destroy() {
        runner.destroy();
    }

    @Override
    public boolean isDestroyed() {
        return runner.source() == null;
    }

    @Override
    public KeyShape shape() {
        return runner.facts().shape();
    }

    @Override
    public Optional<PublicKey> publicKey() {
        return runner.facts().publicKey();
    }

    @Override
    public boolean isExtractable() {
        return runner.facts().object().allows(AttributeType.EXTRACTABLE);
    }

    @Override
    public KeyMaker maker() {
        return maker;
    }

    @Override
    public Optional<String> obstacle(Use use, MechanismType type) {
        return Obstacles.to(use, type, runner.facts().object(), runner.token().mechanisms());
    }

    @Override
    public Optional<String> obstacle(Use use, Mechanism mechanism) {
        Optional<String> obstacle = obstacle(use, mechanism.type());
        if (obstacle.isPresent()) {
            return obstacle;
        }
        try {
            runner.token().mechanisms().checkCarried(mechanism);
            return refusals.earlier(use, mechanism);
        } catch (UnsupportedRequestException e) {
            return Optional.of(String.valueOf(e.getMessage()));
        }
    }

    @Override
    public byte[] sign(Mechanism mechanism, byte[] data) throws IOException {
        return operate(Operation.SIGN, mechanism, data);
    }

    @Override
    public byte[] encrypt(Mechanism mechanism, byte[] plaintext) throws IOException {
        return operate(Operation.ENCRYPT, mechanism, plaintext);
    }

    @Override
    public byte[] decrypt(Mechanism mechanism, byte[] ciphertext) throws IOException {
        return operate(Operation.DECRYPT, mechanism, ciphertext);
    }

    @Override
    public Feed signing(Mechanism mechanism) {
        return new TokenFeed(this, Operation.SIGN, mechanism);
    }

    @Override
    public Feed encrypting(Mechanism mechanism) {
        return new TokenFeed(this, Operation.ENCRYPT, mechanism);
    }

    @Override
    public byte[] deriveBytes(Mechanism mechanism, int bytes) throws IOException {
        Template readable = Templates.readableSecret().with(AttributeType.VALUE_LEN, (long) bytes);
        byte[] secret = run(
                Use.DERIVE,
                mechanism,
                (session, key) -> Values.take(
                        session, key.create(base -> KeyCalls.deriveKey(session.handle(), mechanism, base, readable))));
        return Values.padded(secret, bytes);
    }

    @Override
    public RemoteKey deriveKey(Mechanism mechanism, KeyShape.Secret shape) throws IOException {
        Template template = Templates.key(shape, Template.EMPTY.with(AttributeType.VALUE_LEN, (long) shape.bytes()));
        return make(
                Use.DERIVE,
                mechanism,
                (session, key) -> maker.adopt(
                        session,
                        key.create(base -> KeyCalls.deriveKey(session.handle(), mechanism, base, template)),
                        template,
                        shape.algorithm(),
                        Optional.empty()));
    }

    @Override
    public byte[] wrap(Mechanism mechanism, RemoteKey key) throws IOException {
        KeyRunner wrapped = Keys.runnerOn(runner.token(), key);

        KeyRunner leader = runner.anchor() == null && wrapped.anchor() != null ? wrapped : runner;
        boolean weLead = leader.equals(runner);
        try {
            return leader.runAtHome((session, first) -> (weLead ? wrapped : runner)
                    .lend(
                            session,
                            (same, second) -> first.call(
                                    second,
                                    (one, other) -> KeyCalls.wrapKey(
                                            session.handle(),
                                            mechanism,
                                            weLead ? one : other,
                                            weLead ? other : one,
                                            WRAPPED_KEY_ROOM))));
        } catch (Pkcs11Exception e) {
            throw refusals.judge(Use.WRAP, mechanism, e);
        }
    }

    @Override
    public byte[] wrappedBy(Mechanism mechanism, RSAPublicKey recipient) throws IOException {

        KeyShape shape = PublicKeys.shapeOf(recipient).orElseThrow();
        Template template = Templates.publicKey(shape, recipient, Template.EMPTY.with(AttributeType.UNWRAP, true));
        return run(
                Use.WRAP,
                mechanism,
                (session, key) -> session.using(
                        template,
                        wrapping -> key.call(wrapped ->
                                KeyCalls.wrapKey(session.handle(), mechanism, wrapping, wrapped, WRAPPED_KEY_ROOM))));
    }

    @Override
    public byte[] wrapBytes(Mechanism mechanism, byte[] plaintext) throws IOException {
        Bytes value = Bytes.of(plaintext);
        try {
            return run(
                    Use.WRAP,
                    mechanism,
                    (session, key) -> session.using(
                            Templates.readableSecret().with(AttributeType.VALUE, value),
                            secret -> key.call(wrapping -> KeyCalls.wrapKey(
                                    session.handle(), mechanism, wrapping, secret, room(plaintext.length)))));
        } finally {
            value.wipe();
        }
    }

    @Override
    public RemoteKey unwrapSecretKey(Mechanism mechanism, byte[] wrapped, String algorithm) throws IOException {
        return unwrap(mechanism, wrapped, Templates.key(new KeyShape.Secret(algorithm, 0), Template.EMPTY), algorithm);
    }

    @Override
    public RemoteKey unwrapPrivateKey(Mechanism mechanism, byte[] wrapped, String algorithm) throws IOException {
        KeyShape type = KeyTypes.exampleOf(algorithm)
                .orElseThrow(() -> new IOException("A private key of the type " + algorithm
                        + " cannot be unwrapped. Use RSA, EC, EdDSA, XDH or DH."));
        return unwrap(mechanism, wrapped, Quirks.adapt(runner.token(), Templates.key(type, Template.EMPTY)), algorithm);
    }

    @Override
    public byte[] unwrapBytes(Mechanism mechanism, byte[] wrapped) throws IOException {
        return run(
                Use.UNWRAP,
                mechanism,
                (session, key) -> Values.take(
                        session,
                        key.create(unwrapping -> KeyCalls.unwrapKey(
                                session.handle(), mechanism, unwrapping, wrapped, Templates.readableSecret()))));
    }

    @Override
    public byte[] reveal() throws IOException {
        return runner.run(Values::read);
    }

    byte[] operate(Operation operation, Mechanism mechanism, byte[] input) throws IOException {
        int room = Quirks.room(shape(), room(operation == Operation.SIGN ? 0 : input.length));
        return run(operation.use(), mechanism, new SinglePartOperation(runner, operation, mechanism, input, room));
    }

    /** Enough room the first time saves the round trip that asks for the size. */
    int room(int inputBytes) {
        return inputBytes + SPARE_ROOM + (shape() instanceof KeyShape.Rsa rsa ? rsa.bytes() : 0);
    }

    <T> T run(Use use, Mechanism mechanism, KeyJob<T> job) throws IOException {
        try {
            return runner.run(job);
        } catch (Pkcs11Exception e) {
            throw refusals.judge(use, mechanism, e);
        }
    }

    private RemoteKey make(Use use, Mechanism mechanism, KeyJob<RemoteKey> job) throws IOException {
        try {
            return runner.runAtHome(job);
        } catch (Pkcs11Exception e) {
            throw refusals.judge(use, mechanism, e);
        }
    }

    private RemoteKey unwrap(Mechanism mechanism, byte[] wrapped, Template template, String algorithm)
            throws IOException {
        return make(
                Use.UNWRAP,
                mechanism,
                (session, key) -> maker.adopt(
                        session,
                        key.create(unwrapping ->
                                KeyCalls.unwrapKey(session.handle(), mechanism, unwrapping, wrapped, template)),
                        template,
                        algorithm,
                        Optional.empty()));
    }

    /** Two objects for one permanent key are equal. */
    @Override
    @SuppressWarnings("EqualsUsingHashCode") // Only to keep the contract; see hashCode.
    public final boolean equals(@Nullable Object other) {
        return this == other
                || (other instanceof BaseKey that
                        && isPermanent()
                        && that.isPermanent()
                        && runner.token().equals(that.runner.token())
                        && runner.facts().name().equals(that.runner.facts().name())
                        && hashCode() == that.hashCode());
    }

    /**
     * It never changes. The public key and the check value stay the same when a temporary key is stored. A temporary key that has
     * neither, and is hashed before it is stored, stays equal to itself alone.
     */
    @Override
    public final int hashCode() {
        int known = hash;
        if (known == 0) {
            KeyFacts facts = runner.facts();
            known = facts.publicKey()
                    .map(PublicKeys::value)
                    .or(() -> facts.object().shown(AttributeType.CHECK_VALUE))
                    .map(Bytes::hashCode)
                    .orElse(isPermanent() ? facts.name().hashCode() : System.identityHashCode(this));
            hash = known;
        }
        return known;
    }

    @Override
    public String toString() {
        return (isDestroyed() ? "Destroyed " : isPermanent() ? "" : "Temporary ") + getAlgorithm() + " key " + uri();
    }

    @Serial
    private void writeObject(ObjectOutputStream out) throws NotSerializableException {
        throw new NotSerializableException(
                "A token key cannot be serialised. Keep its URI, and get it from the key store.");
    }
}

package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.locks.Lock;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.pkcs11rpc.keystore.connection.Background;
import org.pkcs11rpc.keystore.connection.Connection;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.login.Login;
import org.pkcs11rpc.keystore.login.Pin;
import org.pkcs11rpc.keystore.login.PinException;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SessionInfo;
import org.pkcs11rpc.rpc.types.Template;

/** What one run of a job has: a connection's shared session, and a deadline. An operation must begin and end in one batch. */
public final class JobContext {
    /** A part of a job that needs an object. */
    public interface Step<T> {
        T with(ObjectHandle object) throws IOException;
    }

    private static final long CKR_USER_NOT_LOGGED_IN = 0x101;
    private static final Duration CLEAN_UP = Duration.ofMinutes(10);

    private final Connection connection;
    private final Login login;
    private final Duration timeout;
    private final boolean loggedIn;
    private SessionHandle session;
    private Deadline deadline;
    private boolean writing;

    JobContext(Connection connection, Login login, Deadline deadline, Duration timeout) {
        this.connection = connection;
        this.session = connection.session();
        this.login = login;
        this.loggedIn = connection.isLoggedIn();
        this.deadline = deadline;
        this.timeout = timeout;
    }

    public SessionHandle session() {
        return session;
    }

    /** The one object of this class that belongs to this session's connection. */
    public <T> T attachment(Class<T> type, Supplier<T> factory) {
        return connection.attachment(type, factory);
    }

    /** Takes a lock within this job's deadline. */
    public void lock(Lock lock, Object awaited) throws IOException {
        deadline.lock(lock, awaited);
    }

    public Batch batch() {
        return connection.client().batch(deadline);
    }

    public <T> T call(Request<T> request) throws IOException {
        return connection.client().call(request, deadline);
    }

    /** One answer of a long batch. It renews the deadline, so that the time-out bounds the token's silence and not its size. */
    public <T> T await(Reply<T> reply) throws IOException {
        T answer = reply.get(deadline);
        deadline = Deadline.after(timeout);
        return answer;
    }

    /** Waits as {@link #await} does, and gives the module's refusal of that request alone, if there is one. */
    public Optional<Pkcs11Exception> refusalOf(Reply<?> reply) throws IOException {
        try {
            await(reply);
            return Optional.empty();
        } catch (Pkcs11Exception e) {
            if (Faults.isSessionLost(e.code()) || e.code() == ReturnCode.OPERATION_ACTIVE) {
                throw e;
            }
            return Optional.of(e);
        }
    }

    /** As of the start of the job, since a later login says nothing about the answers that came before it. */
    public boolean isLoggedIn() {
        return loggedIn;
    }

    /** The error for what cannot be done without the login that this session lacks. */
    public PinException notLoggedIn() {
        return login.notLoggedInError();
    }

    /** Fails, so that the job is repeated, if the token has dropped our login. */
    public void checkLogin() throws IOException {
        checkLogin(call(SessionCalls.getSessionInfo(session())));
    }

    /** The same, by an answer that came with a batch. */
    public void checkLogin(Reply<SessionInfo> state) throws IOException {
        checkLogin(await(state));
    }

    private void checkLogin(SessionInfo info) throws Pkcs11Exception {
        if (loggedIn && !info.isUserLoggedIn()) {
            throw new Pkcs11Exception(Call.GET_SESSION_INFO, CKR_USER_NOT_LOGGED_IN);
        }
    }

    /** Runs a batch whose last request so far started an operation, with the login that its key needs for each use. */
    public <T> T runWithLoginForUse(SessionHandle session, Batch batch, Object key, Optional<Pin> own, Supplier<T> rest)
            throws IOException {
        return login.runWithLoginForUse(connection, session, batch, key, own, rest, deadline);
    }

    /**
     * Ends the part of a job that may be repeated. It first makes sure that the connection lives, so that one that died
     * while idle does not leave a write in doubt.
     */
    public void beginWriting() throws IOException {
        checkLogin();
        requireWritable();
        writing = true;
    }

    /** Makes {@link #session} a session in which permanent objects can be changed. */
    public void requireWritable() throws IOException {
        session = connection.writableSession(deadline);
    }

    /** Makes session objects. If the caller gives up before the answer comes, they are destroyed when it does. */
    public <T> T create(Request<T> request, Function<T, List<ObjectHandle>> objects) throws IOException {
        Batch batch = batch();
        Reply<T> reply = batch.add(request);
        batch.send();
        try {
            return reply.get();
        } catch (InterruptedIOException | ConnectionException e) {
            if (connection.isOpen() && !writing) {
                undoLater(reply, made -> objects.apply(made).forEach(this::discard));
            }
            throw e;
        }
    }

    public ObjectHandle create(Request<ObjectHandle> request) throws IOException {
        return create(request, List::of);
    }

    /** Makes a permanent object from the first of these templates that the token takes. */
    public ObjectHandle createFirst(List<Template> templates) throws IOException {
        try {
            return call(ObjectCalls.createObject(session, templates.get(0)));
        } catch (Pkcs11Exception refusal) {
            if (templates.size() == 1 || !Faults.mayBlameTemplate(refusal.code())) {
                throw refusal;
            }
            return createFirst(templates.subList(1, templates.size()));
        }
    }

    /** Makes a session object for the length of one step. */
    public <T> T using(Template template, Step<T> step) throws IOException {
        ObjectHandle object = create(ObjectCalls.createObject(session(), template));
        try {
            return step.with(object);
        } finally {
            discard(object);
        }
    }

    /** Destroys a session object that this job has made, without waiting. */
    public void discard(ObjectHandle object) {
        discard(connection, object);
    }

    /** Keeps this connection for something that lives on it. {@code subject} begins a sentence. */
    public ConnectionLease lease(String subject) {
        return new ConnectionLease(connection, subject);
    }

    static void discard(Connection connection, ObjectHandle object) {
        connection.sendCleanUp(ObjectCalls.destroyObject(connection.session(), object));
    }

    /** Has what a request makes undone once its answer comes, since the caller will not take it. */
    public <T> void undoLater(Reply<T> reply, Consumer<T> undo) {
        connection.inBackground(() -> {
            try {
                undo.accept(reply.get(Deadline.after(CLEAN_UP)));
            } catch (IOException e) {
                // Nothing was made, or it ended with the connection.
            }
        });
    }

    /** The server goes on with a long job that its caller gave up, so other jobs must still avoid it. */
    void markBusyUntilAnswered() {
        connection.enter(Connection.LONG_JOB);
        Background.run("clean-up", () -> {
            try {
                call(SessionCalls.getSessionInfo(session()));
            } catch (IOException e) {
                // Any answer will do, and so will the end of the connection.
            } finally {
                connection.leave(Connection.LONG_JOB);
            }
        });
    }

    Connection connection() {
        return connection;
    }

    Deadline deadline() {
        return deadline;
    }

    boolean isWriting() {
        return writing;
    }
}

package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.Request;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.SlotId;

/**
 * One server process, with one session that all threads share. That is safe because an operation's requests go out
 * together and the server answers in order, so no operation is ever left open between two jobs.
 */
public final class Connection {
    /** The load of a job that may take minutes, so that other jobs avoid its connection. */
    public static final int LONG_JOB = 1 << 16;

    /** A job that has the connection for longer counts as slow. On busy processors, the scheduler alone causes shorter gaps. */
    static final long HELD_UP_NANOS = 25_000_000;

    /** The session that all jobs use. */
    record SharedSession(SessionHandle handle, boolean writable) {}

    private final Pkcs11Client client;
    private final int address;
    private final TokenDescription description;

    private final Duration timeout;
    private final Consumer<Connection> onClose;
    private final Map<Class<?>, Object> attachments = new ConcurrentHashMap<>();
    private final Executor background = Background.queue("clean-up");
    private final AtomicInteger load = new AtomicInteger();
    private final AtomicInteger holds = new AtomicInteger();
    private final AtomicBoolean closed = new AtomicBoolean();
    /** When a job last ended here, or began with none before it. */
    private final AtomicLong progressNanos = new AtomicLong();

    private volatile SharedSession session;
    private volatile boolean used;
    private volatile boolean loggedIn;
    private volatile boolean retired;

    Connection(
            InitializedModule module,
            TokenDescription description,
            SharedSession session,
            Duration timeout,
            Consumer<Connection> onClose) {
        this.client = module.client();
        this.address = module.address();
        this.description = description;
        this.session = session;
        this.timeout = timeout;
        this.onClose = onClose;
    }

    public Pkcs11Client client() {
        return client;
    }

    public SlotId slot() {
        return description.slot();
    }

    public SessionHandle session() {
        return session.handle();
    }

    /** The shared session, after replacing a read-only one. That one stays open, since temporary keys may live in it. */
    public SessionHandle writableSession(Deadline deadline) throws IOException {
        if (!session.writable()) {
            session = new SharedSession(client.call(SessionCalls.openSession(slot(), true), deadline), true);
        }
        return session.handle();
    }

    /** The one object of this class that lives as long as the connection, such as a cache of handles. */
    public <T> T attachment(Class<T> type, Supplier<T> factory) {
        Object known = attachments.get(type);
        return type.cast(known != null ? known : attachments.computeIfAbsent(type, absent -> factory.get()));
    }

    /** Runs clean-up that has to wait for the server, one task at a time. */
    public void inBackground(Runnable task) {
        background.execute(task);
    }

    /**
     * Sends a request that tidies up, without waiting. It has the usual time-out: with a longer one, a server that froze
     * would pass for busy, and every call behind it would fail for that long.
     */
    public Reply<Done> sendCleanUp(Request<Done> request) {
        Batch batch = client.batch(Deadline.after(timeout));
        Reply<Done> reply = batch.add(request);
        try {
            batch.send();
        } catch (UnsupportedRequestException e) {
            throw new IllegalStateException("Every server has " + request, e);
        }
        return reply;
    }

    /** Whether we logged it in. The token may have dropped the login since. */
    public boolean isLoggedIn() {
        return loggedIn;
    }

    public boolean isOpen() {
        return client.isOpen();
    }

    public void enter(int weight) {
        if (load.get() == 0) {
            progressNanos.set(System.nanoTime());
        }
        load.addAndGet(weight);
        used = true;
    }

    /** Gives the nanoseconds that the job took, without its wait behind others. */
    public long leave(int weight) {
        long now = System.nanoTime();
        long took = now - progressNanos.getAndSet(now);
        load.addAndGet(-weight);
        closeIfDone();
        return took;
    }

    /** Keeps it open past retirement, for something that lives on it. */
    public void hold() {
        holds.incrementAndGet();
    }

    public void release() {
        holds.decrementAndGet();
        closeIfDone();
    }

    /** Tells whether this call was the first to close it. */
    public boolean close() {
        client.close();
        boolean first = closed.compareAndSet(false, true);
        if (first) {
            onClose.accept(this);
        }
        return first;
    }

    /** The place of its address in the route. */
    public int address() {
        return address;
    }

    int load() {
        return load.get();
    }

    /** Whether a job that may take minutes is holding it up now. */
    public boolean isBlockedByLongJob() {
        return load.get() >= LONG_JOB && System.nanoTime() - progressNanos.get() > HELD_UP_NANOS;
    }

    /** Whether it has a job that is known to be long, or has turned out so. */
    boolean isHeldUp() {
        int now = load.get();
        return now >= LONG_JOB || (now > 0 && System.nanoTime() - progressNanos.get() > HELD_UP_NANOS);
    }

    /** Whether it has been asked anything since it opened, and so may have gone stale. */
    public boolean isUsed() {
        return used;
    }

    public void markLoggedIn() {
        loggedIn = true;
    }

    /** Closes it once its jobs, temporary keys and streams have ended. */
    void retire() {
        retired = true;
        closeIfDone();
    }

    private void closeIfDone() {
        if (retired && load.get() == 0 && holds.get() == 0) {
            close();
        }
    }

    @Override
    public String toString() {
        return client.toString();
    }
}

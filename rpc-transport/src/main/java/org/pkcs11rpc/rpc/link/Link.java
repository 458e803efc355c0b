package org.pkcs11rpc.rpc.link;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.transport.Deadline;

/**
 * One connection, shared by any number of threads. It has no thread of its own: one of the callers that wait reads for
 * all of them, and hands that job on when its own reply has come. So a lone caller never switches threads. The reader
 * also finishes writes that did not fit, so a large write cannot deadlock against unread replies.
 */
public final class Link {
    public static final int MAX_FRAME_BYTES = 64 * 1024 * 1024;
    public static final int HEADER_BYTES = 12;
    static final int BUFFER_BYTES = 64 * 1024;
    private static final int FIRST_CODE = 0x10;
    private static final boolean MULTIPROCESSOR = Runtime.getRuntime().availableProcessors() > 1;

    /** The threads that wait on any link. Only one that is alone may poll, lest it take a processor from the others' servers. */
    private static final AtomicInteger WAITERS = new AtomicInteger();

    private final ByteStream stream;
    private final String address;
    private final String awaited;
    private final Outbox outbox;
    private final ReadWaitStrategy strategy = new ReadWaitStrategy();
    private final Inbox inbox;
    private volatile @Nullable ConnectionException failure;
    private volatile long lastHeardNanos = System.nanoTime();

    private final ReentrantLock lock = new ReentrantLock();
    private final Deque<Exchange> unanswered = new ArrayDeque<>();
    private final Deque<Exchange> waiting = new ArrayDeque<>();
    private int nextCode = FIRST_CODE;
    private boolean reading;

    public Link(ByteStream stream, String address) {
        this.stream = stream;
        this.address = address;
        this.awaited = "a reply from " + address;
        this.outbox = new Outbox(stream);
        this.inbox = new Inbox(stream, strategy, this::deliver);
    }

    /**
     * Sends frames back to back, with none of another thread between them. It never blocks, and a failure shows when a
     * reply is awaited.
     *
     * @param requests one frame for each exchange, whose codes are filled in here; it is wiped once sent
     */
    public void send(ByteBuffer requests, List<Exchange> exchanges) {
        long now = System.nanoTime();
        lock.lock();
        try {
            int frame = 0;
            for (Exchange exchange : exchanges) {
                exchange.code = nextCode;
                exchange.sentNanos = now;
                nextCode = nextCode == Integer.MAX_VALUE ? FIRST_CODE : nextCode + 1;
                requests.putInt(frame, exchange.code);
                frame += HEADER_BYTES + requests.getInt(frame + 8);
            }
            if (failure != null) {
                Outbox.wipe(requests, requests.limit());
                return;
            }
            unanswered.addAll(exchanges);
            outbox.add(requests);
        } finally {
            lock.unlock();
        }
        try {
            if (outbox.flush()) {
                stream.wakeUp();
            }
        } catch (IOException e) {
            lose(e);
        }
    }

    /** Waits for the body of a reply. A caller that gives up leaves the link to the others, unless the server is stuck. */
    public byte[] await(Exchange exchange, Deadline deadline) throws IOException {
        byte[] reply = exchange.reply();
        if (reply != null) {
            return reply;
        }
        boolean reader = false;
        boolean midAnswer = false;
        WAITERS.incrementAndGet();
        try {
            while ((reply = exchange.reply()) == null) {
                ConnectionException ended = failure;
                if (ended != null) {
                    throw new ConnectionException(ended.reason(), String.valueOf(ended.getMessage()), ended.getCause());
                }
                long nanos = nanosToWait(deadline);
                reader = reader || becomeReaderOrQueue(exchange);
                if (reader) {
                    midAnswer = read(nanos, midAnswer && MULTIPROCESSOR && WAITERS.get() == 1);
                } else if (exchange.reply() == null && failure == null) {
                    LockSupport.parkNanos(this, nanos);
                }
            }
            return reply;
        } finally {
            WAITERS.decrementAndGet();
            leave(exchange, reader);
        }
    }

    public boolean isOpen() {
        return failure == null;
    }

    /** Whether it ended because the server stopped answering. */
    public boolean hasStalled() {
        ConnectionException ended = failure;
        return ended != null
                && ended.getCause() instanceof ConnectionException cause
                && cause.reason() == ConnectionException.Reason.TIMEOUT;
    }

    /** Ends the link, and every wait on it. */
    public void close() {
        fail(new ConnectionException(ConnectionException.Reason.LOST, "The connection to " + address + " was closed"));
    }

    /** Ends the link because of what the peer did. */
    public void fail(ConnectionException cause) {
        lock.lock();
        try {
            if (failure != null) {
                return;
            }
            failure = cause;
            waiting.forEach(Exchange::wakeWaiter);
            unanswered.clear();
        } finally {
            lock.unlock();
        }
        stream.close();
        outbox.discard();
    }

    private long nanosToWait(Deadline deadline) throws IOException {
        try {
            return deadline.nanosToWaitFor(awaited);
        } catch (ConnectionException timeout) {
            if (isStuck()) {
                fail(new ConnectionException(ConnectionException.Reason.LOST, address + " stopped answering", timeout));
            }
            throw timeout;
        }
    }

    /**
     * Only silence means stuck: a server whose replies are flowing has a backlog. It works in order, so the oldest request says
     * how long a silence is allowed.
     */
    private boolean isStuck() {
        lock.lock();
        try {
            Exchange oldest = unanswered.peek();
            return oldest != null && oldest.isOverdue(lastHeardNanos);
        } finally {
            lock.unlock();
        }
    }

    private boolean becomeReaderOrQueue(Exchange exchange) {
        lock.lock();
        try {
            if (!reading) {
                reading = true;
                dequeue(exchange);
                return true;
            }
            if (exchange.waiter == null) {
                exchange.waiter = Thread.currentThread();
                waiting.add(exchange);
            }
            return false;
        } finally {
            lock.unlock();
        }
    }

    private void leave(Exchange exchange, boolean reader) {
        Exchange successor;
        lock.lock();
        try {
            dequeue(exchange);
            if (reader) {
                reading = false;
            }
            successor = reading ? null : waiting.peekLast();
        } finally {
            lock.unlock();
        }
        // If the successor has its reply already, it comes through here too, and wakes the next.
        if (successor != null) {
            successor.wakeWaiter();
        }
    }

    private void dequeue(Exchange exchange) {
        if (exchange.waiter != null) {
            exchange.waiter = null;
            waiting.remove(exchange);
        }
    }

    /** Tells whether any input came. */
    private boolean read(long nanos, boolean mayPoll) {
        try {
            boolean heard = inbox.receive(nanos, outbox.flush(), mayPoll);
            if (heard) {
                lastHeardNanos = System.nanoTime();
            }
            return heard;
        } catch (ConnectionException e) {
            fail(e);
        } catch (IOException e) {
            lose(e);
        } catch (RuntimeException | Error e) {
            close(); // Bytes were consumed and not delivered, so later frames could not be told apart.
            throw e;
        }
        return false;
    }

    private void deliver(int code, byte[] body) throws ConnectionException {
        long now = System.nanoTime();
        take(code, now).complete(body, now);
    }

    private Exchange take(int code, long now) throws ConnectionException {
        lock.lock();
        try {
            for (Iterator<Exchange> each = unanswered.iterator(); each.hasNext(); ) {
                Exchange exchange = each.next();
                if (exchange.code == code) {
                    each.remove();
                    Exchange oldest = Objects.requireNonNullElse(unanswered.peek(), exchange);
                    strategy.noteReply(now - exchange.sentNanos, unanswered.size(), now - oldest.sentNanos);
                    return exchange;
                }
            }
        } finally {
            lock.unlock();
        }
        throw ConnectionException.protocol(
                "a reply with the code " + Integer.toUnsignedString(code) + ", which no request had");
    }

    private void lose(IOException cause) {
        if (failure == null) {
            fail(new ConnectionException(
                    ConnectionException.Reason.LOST,
                    "Lost the connection to " + address + ": " + cause.getMessage()
                            + ". Check that the server runs, and see its log." + stream.lastWords(),
                    cause));
        }
    }
}

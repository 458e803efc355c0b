package org.pkcs11rpc.rpc.link;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The request frames of one batch, on their way out. Long data is borrowed from the caller, and goes straight from there
 * to the stream. Everything else is ours, and is wiped as it leaves.
 */
public final class Frames {
    /** The caller's bytes, read-only, and the position in our own bytes at which they belong. */
    public record Loan(int position, ByteBuffer bytes) {}

    private final ByteBuffer own;
    private final List<Integer> starts;
    private final boolean borrows;

    /** In the order of sending. A read-only part is borrowed. */
    private final List<ByteBuffer> parts;

    private int next;

    /** Takes over {@code own}, in which the frames begin at {@code starts}. */
    public Frames(ByteBuffer own, List<Integer> starts, List<Loan> loans) {
        this.own = own;
        this.starts = starts;
        this.borrows = !loans.isEmpty();
        this.parts = new ArrayList<>(2 * loans.size() + 1);
        for (Loan loan : loans) {
            parts.add(own.slice(own.position(), loan.position - own.position()));
            parts.add(loan.bytes);
            own.position(loan.position);
        }
        parts.add(own);
    }

    void setCode(int frame, int code) {
        own.putInt(starts.get(frame), code);
    }

    boolean borrows() {
        return borrows;
    }

    /** Moves as many bytes as fit, and returns whether none are left. */
    boolean moveTo(ByteBuffer destination) {
        for (; next < parts.size(); next++) {
            ByteBuffer part = parts.get(next);
            int count = Math.min(part.remaining(), destination.remaining());
            destination.put(part.slice(part.position(), count));
            consume(part, count);
            if (part.hasRemaining()) {
                return false;
            }
            parts.set(next, own); // Lets go of a long part, while later ones wait.
        }
        return true;
    }

    /** Copies the borrowed bytes that have not left yet, so that the caller may change them. */
    void endLoans() {
        for (int i = next; i < parts.size(); i++) {
            ByteBuffer part = parts.get(i);
            if (part.isReadOnly()) {
                parts.set(i, ByteBuffer.allocate(part.remaining()).put(part).flip());
            }
        }
    }

    /** Wipes and drops what has not left yet. */
    void discard() {
        for (; next < parts.size(); next++) {
            consume(parts.get(next), parts.get(next).remaining());
        }
    }

    private static void consume(ByteBuffer part, int count) {
        if (!part.isReadOnly()) {
            Outbox.wipe(part, part.position(), count);
        }
        part.position(part.position() + count);
    }
}

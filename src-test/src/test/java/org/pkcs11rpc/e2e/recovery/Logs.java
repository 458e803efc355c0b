package org.pkcs11rpc.e2e.recovery;

import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Collects all that the provider logs, at every level, as "LEVEL logger message". */
public final class Logs extends Handler implements AutoCloseable {
    private final Logger root = Logger.getLogger("org.pkcs11rpc");
    private final Queue<String> lines = new ConcurrentLinkedQueue<>();

    public Logs() {
        root.setLevel(Level.ALL);
        root.setUseParentHandlers(false);
        root.addHandler(this);
    }

    public List<String> lines() {
        return List.copyOf(lines);
    }

    /** The lines that the JDK's default configuration shows. */
    public List<String> shownByDefault() {
        return lines.stream().filter(line -> !line.startsWith("FINE")).toList();
    }

    @Override
    public void publish(LogRecord record) {
        lines.add(record.getLevel().getName() + " " + record.getLoggerName() + " " + record.getMessage()
                + (record.getThrown() == null ? "" : " " + record.getThrown()));
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        root.removeHandler(this);
        root.setUseParentHandlers(true);
        root.setLevel(null);
    }
}

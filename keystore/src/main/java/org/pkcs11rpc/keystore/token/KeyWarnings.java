package org.pkcs11rpc.keystore.token;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.pkcs11rpc.rpc.types.Bytes;

/**
 * Warns about one token's keys, once for each key and subject. Servers swallow the exceptions of a handshake, so the log
 * is where an operator learns of these. Keys are known by the name of their identity.
 */
public final class KeyWarnings {
    /** Bounds the memory of an application that goes through many keys. Past it, a warning may be repeated. */
    private static final int MAX_REMEMBERED = 10_000;

    private record Reminder(long dueMillis, Object subject, Supplier<String> message) {}

    private final Set<List<Object>> given = ConcurrentHashMap.newKeySet();
    private final Map<Bytes, Reminder> reminders = new ConcurrentHashMap<>();

    public void warnOnce(Bytes key, Object subject, Supplier<String> message) {
        if (given.size() > MAX_REMEMBERED) {
            given.clear();
        }
        if (given.add(List.of(key, subject))) {
            Logger log = System.getLogger("org.pkcs11rpc.store");
            log.log(Level.WARNING, message.get());
        }
    }

    public void keyIsGone(Bytes key, IOException failure) {
        warnOnce(key, "gone", () -> "A key in use has vanished. " + failure.getMessage());
    }

    /** Warns now if the time has come, or else at the key's first use after it. Replaces the key's earlier reminder. */
    public void warnFrom(long dueMillis, Bytes key, Object subject, Supplier<String> message) {
        if (reminders.size() > MAX_REMEMBERED) {
            reminders.clear();
        }
        reminders.put(key, new Reminder(dueMillis, subject, message));
        noteUse(key);
    }

    public void noteUse(Bytes key) {
        Reminder reminder = reminders.get(key);
        if (reminder != null && System.currentTimeMillis() >= reminder.dueMillis && reminders.remove(key, reminder)) {
            warnOnce(key, reminder.subject, reminder.message);
        }
    }
}

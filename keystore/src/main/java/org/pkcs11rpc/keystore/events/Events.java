package org.pkcs11rpc.keystore.events;

import jdk.jfr.FlightRecorder;
import org.jspecify.annotations.Nullable;

/**
 * Begins Flight Recorder events. Each method returns null, and allocates nothing, unless a recording wants its event.
 * Loading an event class takes much time, so none is loaded before the JVM has started its recorder.
 */
public final class Events {
    private static final boolean HAS_RECORDER = hasRecorder();

    private Events() {}

    public static @Nullable Operation beginOperation() {
        return isRecorderStarted() ? OperationEvent.beginIfEnabled() : null;
    }

    public static @Nullable Reconnect beginReconnect() {
        return isRecorderStarted() ? ReconnectEvent.beginIfEnabled() : null;
    }

    private static boolean isRecorderStarted() {
        return HAS_RECORDER && FlightRecorder.isInitialized();
    }

    private static boolean hasRecorder() {
        try {
            FlightRecorder.isInitialized();
            return true;
        } catch (LinkageError trimmedRuntime) {
            return false;
        }
    }
}

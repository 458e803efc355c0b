package org.pkcs11rpc.e2e.watching;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.security.KeyPairGenerator;
import java.security.SignatureException;
import java.util.List;
import jdk.jfr.Recording;
import org.pkcs11rpc.keystore.events.Events;

/** Takes a URI and a file. It starts a recording late and in memory, which is the hardest kind to notice. */
final class RecordingApplication {
    private RecordingApplication() {}

    public static void main(String[] arguments) throws Exception {
        Application application = Application.of(arguments[0]);
        application.sign();
        allocatedByEvents(); // The first measurement includes the loading of classes.
        System.out.println("allocated before: " + allocatedByEvents());
        try (Recording recording = new Recording()) {
            recording.setToDisk(false);
            recording.start();
            application.sign();
            endServerProcesses();
            application.sign();
            KeyPairGenerator.getInstance("EC", application.provider()).generateKeyPair();
            application.provider().close();
            try {
                application.sign();
            } catch (SignatureException expected) {
                System.out.println(expected.getMessage());
            }
            recording.dump(Path.of(arguments[1]));
        }
        System.out.println("allocated after: " + allocatedByEvents());
    }

    private static void endServerProcesses() {
        List<ProcessHandle> own = ProcessHandle.current().descendants().toList();
        own.forEach(ProcessHandle::destroyForcibly);
        ProcessHandle.current().children().forEach(child -> child.onExit().join());
    }

    /** Bytes for each call, rounded down. */
    private static long allocatedByEvents() {
        int calls = 1_000_000;
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int call = 0; call < calls; call++) {
            if (Events.beginOperation() != null || Events.beginReconnect() != null) {
                throw new IllegalStateException("An event began with no recording");
            }
        }
        return (threads.getCurrentThreadAllocatedBytes() - before) / calls;
    }
}

package org.pkcs11rpc.cli.doctor;

import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Terminal;

/** Says on standard error what a slow token is busy with. A fast token causes no output. */
final class Progress implements AutoCloseable {
    private static final long FIRST_SECONDS = 2;
    private static final long REPEAT_SECONDS = 10;

    private final Terminal terminal;
    private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
    private @Nullable Future<?> notice;

    Progress(Terminal terminal) {
        this.terminal = terminal;
    }

    /** Ends the task before this one. */
    void begin(String task) {
        if (notice != null) {
            notice.cancel(false);
        }
        notice = timer.scheduleAtFixedRate(
                () -> terminal.printError("Waiting for the token: " + task),
                FIRST_SECONDS,
                REPEAT_SECONDS,
                TimeUnit.SECONDS);
    }

    @Override
    public void close() {
        timer.shutdownNow();
    }
}

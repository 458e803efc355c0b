package org.pkcs11rpc.cli.terminal;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Which of the output streams go to a terminal. Layouts for people appear only there, so scripts never see them. */
public record Screen(boolean showsOutput, boolean showsErrors) {
    public static final Screen NONE = new Screen(false, false);

    /** Java has a console only if input and output are both terminals. Linux can tell more, for each stream. */
    static Screen ofProcess(boolean hasConsole) {
        return new Screen(hasConsole || isTerminal(1), isTerminal(2));
    }

    private static boolean isTerminal(int descriptor) {
        try {
            String device = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor))
                    .toString();
            return device.startsWith("/dev/pts/") || device.startsWith("/dev/tty");
        } catch (IOException notLinux) {
            return false;
        }
    }
}

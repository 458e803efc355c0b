package org.pkcs11rpc.rpc.transport;

import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;
import org.jspecify.annotations.Nullable;

/** Clean-up whose failure nobody could act on. */
final class Quietly {
    private Quietly() {}

    static void close(@Nullable Closeable resource) {
        try {
            if (resource != null) {
                resource.close();
            }
        } catch (IOException e) {
            System.getLogger("org.pkcs11rpc").log(Level.DEBUG, "Could not close a stream", e);
        }
    }
}

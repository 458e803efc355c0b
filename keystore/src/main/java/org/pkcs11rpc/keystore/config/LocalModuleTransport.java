package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.pkcs11rpc.rpc.transport.ByteStream;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;

/** A module on this machine, served by a child process. */
record LocalModuleTransport(Path module) implements Transport {
    /** Checks the file first, because p11-kit exits with no message if the module is missing. */
    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        if (!Files.isReadable(module)) {
            throw new IOException("The module " + module + " does not exist or cannot be read. Check module-path.");
        }
        return child().open(deadline);
    }

    private Transport child() {
        return Transport.pipe(List.of("p11-kit", "remote", module.toString()));
    }

    @Override
    public String toString() {
        return child().toString();
    }
}

package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.util.List;

/** One child process for each connection. */
record PipeTransport(List<String> command) implements Transport {
    PipeTransport {
        if (command.isEmpty()) {
            throw new IllegalArgumentException("The command is empty");
        }
    }

    @Override
    public ByteStream open(Deadline deadline) throws IOException {
        try {
            return new ChildStream(new ProcessBuilder(command).start());
        } catch (IOException e) {
            throw Transports.cannotConnect(this, e, "Install " + command.get(0) + ", or give its full path.");
        }
    }

    @Override
    public String toString() {
        return "|" + String.join(" ", command);
    }
}

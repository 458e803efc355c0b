package org.pkcs11rpc.cli.command;

import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Pins;
import org.pkcs11rpc.cli.token.Target;

/** One run of a command: what it works on, and how it talks to the user. */
record Invocation(Terminal terminal, Report report, Pins pins) {
    Target target() {
        return pins.target();
    }

    Dialogue dialogue() {
        return pins.dialogue();
    }

    /** The same run, on the key with this label if there is one. */
    Invocation labelled(@Nullable String label) throws Failure {
        return new Invocation(terminal, report, new Pins(target().labelled(label), pins.source(), dialogue()));
    }
}

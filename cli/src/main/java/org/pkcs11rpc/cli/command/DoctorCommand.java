package org.pkcs11rpc.cli.command;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.doctor.Diagnosis;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Target;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Runs a {@link Diagnosis}. */
@Command(name = "doctor", description = "Check each step up to a test signature, then print the configuration.")
public final class DoctorCommand extends TokenCommand {
    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP + " Default: the first key.")
    private @Nullable String label;

    public DoctorCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException {
        new Diagnosis(pins(target.labelled(label)), report).run();
    }
}

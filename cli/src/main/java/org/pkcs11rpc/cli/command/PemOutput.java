package org.pkcs11rpc.cli.command;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.files.UserFiles;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import picocli.CommandLine.Option;

/** The options that say where a command's PEM text goes. */
final class PemOutput {
    @Option(names = "--out", paramLabel = "FILE", description = "Where the PEM text goes. Default: standard output.")
    private @Nullable Path file;

    @Option(names = Dialogue.OVERWRITE, description = UserFiles.OVERWRITE_HELP)
    private boolean overwrite;

    boolean isFile() {
        return file != null;
    }

    /** Checks the file before any work is done. */
    void check(Dialogue dialogue) throws Failure {
        if (file != null) {
            UserFiles.checkOutput(file, dialogue, overwrite);
        }
    }

    /** As {@link #check}, but a file that holds nothing except an earlier request is replaced without asking. */
    void checkForRequest(Dialogue dialogue) throws Failure {
        if (file != null && !UserFiles.holdsOnly(file, CertificateRequest.PEM_LABEL)) {
            check(dialogue);
        }
    }

    void write(Report report, String noun, String pem) throws Failure {
        if (file != null) {
            UserFiles.write(file, pem.getBytes(US_ASCII));
            report.line("Wrote the " + noun + " to " + file);
        } else {
            pem.lines().forEach(report::line);
        }
    }
}

package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.files.UserFiles;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Signer;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Signs a file. It streams the message, so size matters only if the algorithm needs the whole message at once. */
@Command(name = "sign", description = "Sign a file.")
public final class SignCommand extends TokenCommand {
    private static final int BUFFER_BYTES = 64 * 1024;

    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP + " Default: the only key.")
    private @Nullable String label;

    @Option(
            names = "--in",
            required = true,
            paramLabel = "FILE",
            description = "What to sign, or - for standard input.")
    private Path in = Path.of("-");

    @Option(
            names = "--out",
            paramLabel = "FILE",
            description = "Where the signature's bytes go. Default: standard output, in Base64.")
    private @Nullable Path out;

    @Option(names = Dialogue.OVERWRITE, description = UserFiles.OVERWRITE_HELP)
    private boolean overwrite;

    @Option(
            names = "--algorithm",
            paramLabel = "NAME",
            description = "A JCA name, such as SHA384withRSA or SHA256withRSASSA-PSS. Default: as fits the key.")
    private @Nullable String algorithm;

    public SignCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException, GeneralSecurityException {
        if (isStandardInput(in.toString())
                && pins(target)
                        .userSource()
                        .filter(SignCommand::isStandardInput)
                        .isPresent()) {
            throw new Failure(
                    Exit.BAD_INPUT, "Standard input cannot give both the PIN and the message. Put one in a file.");
        }
        if (out != null) {
            UserFiles.checkOutput(out, dialogue(), overwrite);
        }
        try (InputStream message = in.toString().equals("-") ? terminal.in() : UserFiles.open(in);
                TargetKeyStore store = TargetKeyStore.open(pins(target.labelled(label)))) {
            TokenKey key = store.key(store.privateAlias());
            Signer signer = Signer.of(store, key, algorithm);
            byte[] buffer = new byte[BUFFER_BYTES];
            for (int count = message.read(buffer); count >= 0; count = message.read(buffer)) {
                signer.signature().update(buffer, 0, count);
            }
            byte[] signature = signer.signature().sign();
            String base64 = Base64.getEncoder().encodeToString(signature);
            if (out != null) {
                UserFiles.write(out, signature);
            }
            report.line(out != null ? "Wrote the " + signer.algorithm() + " signature to " + out : base64);
            report.json()
                    .put("uri", store.uriOf(key))
                    .put("algorithm", signer.algorithm())
                    .put("signature", base64);
        }
    }

    private static boolean isStandardInput(String name) {
        return name.matches("-|(file:/*)?/(dev/stdin|dev/fd/0|proc/self/fd/0)");
    }
}

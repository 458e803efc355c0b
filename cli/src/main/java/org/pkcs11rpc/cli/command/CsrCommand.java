package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Makes a PKCS#10 request. */
@Command(
        name = "csr",
        description = {
            "Make a certificate request for a key.",
            "With no --subject, --dns or --ip, it asks for the names of the key's present certificate."
        })
public final class CsrCommand extends TokenCommand {
    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP + " Default: the only key.")
    private @Nullable String label;

    @Mixin
    private NameOptions names = new NameOptions();

    @Mixin
    private PemOutput out = new PemOutput();

    public CsrCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException, GeneralSecurityException {
        Optional<CertificateRequest> given = names.given();
        out.checkForRequest(dialogue());
        try (TargetKeyStore store = TargetKeyStore.open(pins(target.labelled(label)))) {
            String alias = store.privateAlias();
            TokenKey key = store.key(alias);
            CertificateRequest request =
                    given.isPresent() ? given.get() : CertificateRequest.renewing(store.chain(alias));
            String pem = request.signedBy(store, key);
            out.write(report, "request", pem);
            report.json().put("uri", store.uriOf(key)).put("request", pem);
        }
    }
}

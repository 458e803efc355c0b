package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import org.bouncycastle.cert.X509CertificateHolder;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.files.UserFiles;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Writes the public parts of an entry. */
@Command(name = "export", description = "Write an entry's certificate chain, or its public key, as PEM.")
public final class ExportCommand extends TokenCommand {
    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP + " Default: the only entry.")
    private @Nullable String label;

    @Option(names = "--public-key", description = "The public key in place of the chain.")
    private boolean wantsPublicKey;

    @Mixin
    private PemOutput out = new PemOutput();

    public ExportCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException, GeneralSecurityException {
        out.check(dialogue());
        try (TargetKeyStore store = TargetKeyStore.open(pins(target.labelled(label)))) {
            String alias = store.alias();
            List<X509Certificate> chain = store.chain(alias);
            String pem = wantsPublicKey ? publicKey(store, alias, chain) : certificates(chain);
            out.write(report, wantsPublicKey ? "public key" : "chain", pem);
            report.json().put("alias", alias).put(wantsPublicKey ? "publicKey" : "chain", pem);
        }
    }

    private static String certificates(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        if (chain.isEmpty()) {
            throw new Failure(Exit.NOT_FOUND, "The key has no certificate. For its public key, add --public-key.");
        }
        StringBuilder pem = new StringBuilder();
        for (X509Certificate certificate : chain) {
            pem.append(UserFiles.pem("CERTIFICATE", certificate.getEncoded()));
        }
        return pem.toString();
    }

    private static String publicKey(TargetKeyStore store, String alias, List<X509Certificate> chain)
            throws IOException, GeneralSecurityException {
        if (!chain.isEmpty()) {
            // The JDK may encode a key anew, and differently.
            return UserFiles.pem(
                    "PUBLIC KEY",
                    new X509CertificateHolder(chain.get(0).getEncoded())
                            .getSubjectPublicKeyInfo()
                            .getEncoded());
        }
        PublicKey key = KeyDetails.of(store.key(alias))
                .publicKey()
                .orElseThrow(() -> new Failure(
                        Exit.NOT_FOUND,
                        "The token shows no public key for this entry. Secret and private keys are never exported."));
        return UserFiles.pem("PUBLIC KEY", key.getEncoded());
    }
}

package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Json;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Secret;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.DirectConnection;
import org.pkcs11rpc.cli.token.Phrases;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.keystore.admin.ObjectListing;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.keystore.files.Pem;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.TokenInfo;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Shows tokens, with a table of their entries on a terminal, and with all their objects elsewhere. */
@Command(name = "list", description = "Show tokens, and their keys and certificates.")
public final class ListCommand extends TokenCommand {
    @Option(names = "--no-login", description = "Send no PIN, and show only public objects.")
    private boolean noLogin;

    @Option(names = "--objects", description = "Show each object with its URI, as redirected output always does.")
    private boolean allObjects;

    public ListCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException {
        List<Json> listed = new ArrayList<>();
        report.json().put("tokens", listed);
        boolean asTable = report.isOnScreen() && !allObjects;
        List<X509Certificate> configured = asTable ? configuredCertificates(target) : List.of();

        try (DirectConnection server = DirectConnection.open(target)) {
            boolean wantsAll = target.uri().withoutQuery().equals(Pkcs11Uri.empty());
            if (server.matches().isEmpty() && (!wantsAll || server.blankTokens().isEmpty())) {
                throw server.noMatch();
            }
            if (!server.matches().isEmpty()) {
                try (Secret pin = wantsLogin(server) ? pins(target).userPin(server.token()) : null) {
                    for (ObjectListing listing :
                            ObjectListing.read(target.settings(), pin == null ? null : pin.chars(), configured)) {
                        Pkcs11Uri tokenUri = server.uriOf(listing.token());
                        showToken(report, listing.token().token(), tokenUri);
                        if (asTable) {
                            EntryTable.show(report, listing);
                        } else {
                            listed.add(showObjects(report, listing, tokenUri));
                        }
                    }
                }
            }
            report.json().put("blankTokens", server.blankTokens().size());
            if (wantsAll && !server.blankTokens().isEmpty()) {
                report.line(Phrases.count(server.blankTokens().size(), "blank token") + ", for pkcs11rpc init-token.");
            }
        }
    }

    /** Listing works without a PIN, so the user is prompted only if exactly one token matches. */
    private boolean wantsLogin(DirectConnection server) {
        boolean canAsk = terminal.person().isPresent() && server.matches().size() == 1;
        return !noLogin
                && server.matches().stream().anyMatch(TokenDescription::takesPin)
                && (canAsk || pins(server.target()).isGiven());
    }

    /** Those of {@code x-chain}. They belong to entries, but are no objects of the token. */
    private static List<X509Certificate> configuredCertificates(Target target) throws Failure {
        List<X509Certificate> certificates = new ArrayList<>();
        for (Path chain : target.settings().chains()) {
            certificates.addAll(Failure.reading(() -> Pem.certificates(chain)));
        }
        return certificates;
    }

    private static void showToken(Report report, TokenInfo info, Pkcs11Uri tokenUri) {
        report.line("Token \"%s\": %s, %s, serial %s"
                .formatted(info.label(), info.manufacturer(), info.model(), info.serial()));
        report.line("  " + tokenUri);
    }

    private static Json showObjects(Report report, ObjectListing listing, Pkcs11Uri tokenUri) {
        TokenInfo info = listing.token().token();
        List<Json> objects = new ArrayList<>();
        listing.objects().forEach(object -> objects.add(show(report, object, Target.narrowed(tokenUri, object.uri()))));
        report.line("");
        if (listing.hidesPrivateObjects()) {
            report.line("  " + EntryTable.HIDDEN);
        } else {
            report.line("  " + Phrases.count(objects.size(), "object") + ".");
        }
        return new Json()
                .put("label", info.label())
                .put("manufacturer", info.manufacturer())
                .put("model", info.model())
                .put("serial", info.serial())
                .put("uri", tokenUri)
                .put("loggedIn", listing.loggedIn())
                .put("objects", objects);
    }

    private static Json show(Report report, ObjectListing.Item object, Pkcs11Uri uri) {
        String type = EntryTable.name(object.type());
        String label = uri.pathAttribute("object").orElse("");
        Json json = new Json()
                .put("type", type)
                .put("label", label)
                .put("id", object.id())
                .put("uri", uri);
        object.keyType().ifPresent(keyType -> json.put("algorithm", keyType));
        object.certificate()
                .ifPresent(certificate -> json.put("subject", certificate.getSubjectX500Principal())
                        .put("notBefore", certificate.getNotBefore().toInstant())
                        .put("notAfter", certificate.getNotAfter().toInstant()));
        String detail = object.certificate()
                .map(each -> each.getSubjectX500Principal() + ", " + Phrases.validity(each, Instant.now()))
                .or(object::keyType)
                .orElse("of a kind that PKCS11RPC cannot use");
        report.line("");
        report.line("  " + type + " \"" + label + "\": " + detail);
        report.line("    " + uri);
        return json;
    }
}

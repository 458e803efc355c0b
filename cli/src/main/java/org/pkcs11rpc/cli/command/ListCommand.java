package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.pkcs11rpc.cli.terminal.Json;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Secret;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.DirectConnection;
import org.pkcs11rpc.cli.token.Phrases;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.keystore.admin.ObjectListing;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.TokenInfo;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Shows tokens and all their objects. */
@Command(name = "list", description = "Show tokens and their objects, with URIs to paste.")
public final class ListCommand extends TokenCommand {
    @Option(names = "--no-login", description = "Send no PIN, and show only public objects.")
    private boolean noLogin;

    public ListCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException {
        List<Json> listed = new ArrayList<>();
        report.json().put("tokens", listed);

        try (DirectConnection server = DirectConnection.open(target)) {
            boolean wantsAll = target.uri().withoutQuery().equals(Pkcs11Uri.empty());
            if (server.matches().isEmpty() && (!wantsAll || server.blankTokens().isEmpty())) {
                throw server.noMatch();
            }
            if (!server.matches().isEmpty()) {
                try (Secret pin = wantsLogin(server) ? pins(target).userPin(server.token()) : null) {
                    for (ObjectListing listing :
                            ObjectListing.read(target.settings(), pin == null ? null : pin.chars())) {
                        listed.add(show(report, listing, server.uriOf(listing.token())));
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

    private static Json show(Report report, ObjectListing listing, Pkcs11Uri tokenUri) {
        TokenInfo info = listing.token().token();
        report.line("Token \"%s\": %s, %s, serial %s"
                .formatted(info.label(), info.manufacturer(), info.model(), info.serial()));
        report.line("  " + tokenUri);
        List<Json> objects = new ArrayList<>();
        listing.objects().forEach(object -> objects.add(show(report, object, Target.narrowed(tokenUri, object.uri()))));
        report.line("");
        if (!listing.loggedIn() && listing.token().takesPin()) {
            report.line("  Private objects are hidden. To see them, give this token's URI and its PIN.");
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
        String type = object.type().name().toLowerCase(Locale.ROOT).replace('_', ' ');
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

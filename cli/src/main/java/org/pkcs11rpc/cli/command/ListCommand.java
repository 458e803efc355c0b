package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.pkcs11rpc.cli.terminal.Json;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Secret;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.Visit;
import org.pkcs11rpc.cli.token.Words;
import org.pkcs11rpc.keystore.entry.Catalog;
import org.pkcs11rpc.keystore.entry.Entry;
import org.pkcs11rpc.keystore.key.Keys;
import org.pkcs11rpc.keystore.objects.Inventory;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Credentials;
import org.pkcs11rpc.keystore.token.Token;
import org.pkcs11rpc.keystore.token.Tokens;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.TokenInfo;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Reads the objects themselves, since a {@code KeyStore} shows neither public keys nor the certificates of CAs. */
@Command(name = "list", description = "Show tokens and their objects, with URIs to paste.")
public final class ListCommand extends TokenCommand {
    private static final Comparator<TokenObject> ORDER = Comparator.<TokenObject, Boolean>comparing(
                    object -> object.label().isEmpty())
            .thenComparing(TokenObject::label)
            .thenComparing(TokenObject::id)
            .thenComparing(TokenObject::type, Comparator.reverseOrder());

    @Option(names = "--no-login", description = "Send no PIN, and show only public objects.")
    private boolean noLogin;

    public ListCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Call call) throws IOException {
        List<Json> listed = new ArrayList<>();
        call.report().json().put("tokens", listed);
        Tokens tokens = new Tokens();
        try (Visit visit = Visit.open(call.target())) {
            boolean wantsAll = call.target().uri().withoutQuery().equals(Pkcs11Uri.empty());
            if (visit.matches().isEmpty() && (!wantsAll || visit.blanks().isEmpty())) {
                throw visit.noMatch();
            }
            if (!visit.matches().isEmpty()) {
                List<Token> selected = tokens.open(call.target().settings());
                logIn(call, visit, selected);
                for (Token token : selected) {
                    listed.add(show(call, token, visit.uriOf(token.listing())));
                }
            }
            call.report().json().put("blankTokens", visit.blanks().size());
            if (wantsAll && !visit.blanks().isEmpty()) {
                call.report().line(Words.count(visit.blanks().size(), "blank token") + ", for pkcs11rpc init-token.");
            }
        } finally {
            tokens.close();
        }
    }

    /** A listing is useful without a PIN, so it asks only where the answer has one token to go to. */
    private void logIn(Call call, Visit visit, List<Token> selected) throws IOException {
        boolean canAsk = call.terminal().person().isPresent() && selected.size() == 1;
        boolean takesPin = selected.stream().anyMatch(token -> token.listing().takesPin());
        if (!noLogin && takesPin && (canAsk || call.pins().isGiven())) {
            try (Secret pin = call.pins().user(visit.token())) {
                Credentials.logIn(selected, pin.chars(), null, /* asked= */ true);
            }
        }
    }

    private static Json show(Call call, Token token, Pkcs11Uri tokenUri) throws IOException {
        Inventory inventory = token.runAtHome(session -> Inventory.empty(token).update(session, false));
        Catalog catalog = new Catalog(List.of(inventory), List.of(), Pkcs11Uri.empty());
        Map<ObjectHandle, Pkcs11Uri> entryUris = new HashMap<>();
        for (Entry entry : catalog.entries().values()) {
            entryUris.put(entry.object().handle(), catalog.uriOf(entry));
        }

        TokenInfo info = token.listing().token();
        Report report = call.report();
        report.line("Token \"%s\": %s, %s, serial %s"
                .formatted(info.label(), info.manufacturer(), info.model(), info.serial()));
        report.line("  " + tokenUri);
        List<Json> objects = new ArrayList<>();
        for (TokenObject object : inventory.objects().stream().sorted(ORDER).toList()) {
            if (object.matches(token.settings().uri())) {
                Pkcs11Uri own = entryUris.getOrDefault(object.handle(), Keys.uriOf(token, object));
                objects.add(show(report, object, Target.narrowed(tokenUri, own)));
            }
        }
        report.line("");
        if (!inventory.isLoggedIn() && token.listing().takesPin()) {
            report.line("  Private objects are hidden. To see them, give this token's URI and its PIN.");
        } else {
            report.line("  " + Words.count(objects.size(), "object") + ".");
        }
        return new Json()
                .put("label", info.label())
                .put("manufacturer", info.manufacturer())
                .put("model", info.model())
                .put("serial", info.serial())
                .put("uri", tokenUri)
                .put("loggedIn", inventory.isLoggedIn())
                .put("objects", objects);
    }

    private static Json show(Report report, TokenObject object, Pkcs11Uri uri) {
        String type = object.type().name().toLowerCase(Locale.ROOT).replace('_', ' ');
        String label = uri.pathAttribute("object").orElse("");
        Json json = new Json()
                .put("type", type)
                .put("label", label)
                .put("id", object.id())
                .put("uri", uri);
        object.shape().ifPresent(shape -> json.put("algorithm", Words.of(shape)));
        object.certificate()
                .ifPresent(certificate -> json.put("subject", certificate.getSubjectX500Principal())
                        .put("notBefore", certificate.getNotBefore().toInstant())
                        .put("notAfter", certificate.getNotAfter().toInstant()));
        String detail = object.certificate()
                .map(each -> each.getSubjectX500Principal() + ", " + Words.validity(each, Instant.now()))
                .or(() -> object.shape().map(Words::of))
                .orElse("of a kind that PKCS11RPC cannot use");
        report.line("");
        report.line("  " + type + " \"" + label + "\": " + detail);
        report.line("    " + uri);
        return json;
    }
}

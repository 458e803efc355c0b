package org.pkcs11rpc.cli.doctor;

import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.cli.doctor.Outcome.Result;
import org.pkcs11rpc.cli.terminal.Json;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.token.DirectConnection;
import org.pkcs11rpc.keystore.connection.TokenDescription;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** The report of {@code doctor --full}. It is meant to be published, so it names the token's make but not the token. */
final class ResultTable {
    private static final String ROW = "%-26s %-8s %-31s %s";
    private static final List<String> SHOWN_SETTINGS =
            List.of("x-key-uses", "x-call-bytes", "x-key-proof", "x-timeout", "x-generate-timeout");

    private final Report report;
    private final TokenDescription token;
    private final Pkcs11Uri uri;
    private final String address;
    private final int protocolVersion;
    private final List<Json> rows = new ArrayList<>();
    private int failures;

    ResultTable(Report report, DirectConnection server, TokenDescription token) {
        this.report = report;
        this.token = token;
        this.uri = server.target().uri();
        this.address = server.address().toString();
        this.protocolVersion = server.client().protocolVersion();
    }

    void begin(String providerVersion) {
        fact(
                "module",
                token.library().manufacturer() + ", " + token.library().description() + ", "
                        + token.library().version());
        fact(
                "token",
                token.token().manufacturer() + ", " + token.token().model() + ", firmware "
                        + token.token().firmwareVersion());
        fact(
                "client",
                "pkcs11rpc " + providerVersion + ", Java " + Runtime.version() + ", protocol version "
                        + protocolVersion);
        List<String> settings = SHOWN_SETTINGS.stream()
                .flatMap(name -> uri.queryValues(name).stream().map(value -> name + "=" + value))
                .toList();
        fact("settings", settings.isEmpty() ? "default" : String.join("&", settings));
        report.json().put("operations", rows);
        report.line("");
        report.line(ROW.formatted("operation", "result", "code", "setting to try"));
    }

    void add(String operation, Outcome outcome) {
        Json row = new Json().put("operation", operation).put("result", outcome.result());
        String detail = anonymous(outcome.detail());
        putUnlessEmpty(row, "code", outcome.code());
        putUnlessEmpty(row, "cure", outcome.cure());
        putUnlessEmpty(row, "detail", detail);
        rows.add(row);
        report.line(ROW.formatted(operation, outcome.result(), outcome.code(), outcome.cure())
                .stripTrailing());
        if (outcome.result() == Result.FAILS) {
            failures++;
            report.line("    " + detail);
        }
    }

    int failures() {
        return failures;
    }

    private void fact(String name, String value) {
        report.json().put(name, value);
        report.line("%-9s %s".formatted(name, value));
    }

    /** An address can be a command line with a password in it. */
    private String anonymous(String message) {
        String text = message.replace(address, "(address)")
                .replace(token.toString(), "(token)")
                .replaceAll("pkcs11:\\S+", "(URI)");
        return token.token().serial().length() < 4
                ? text
                : text.replace(token.token().serial(), "(serial)");
    }

    private static void putUnlessEmpty(Json row, String name, String value) {
        if (!value.isEmpty()) {
            row.put(name, value);
        }
    }
}

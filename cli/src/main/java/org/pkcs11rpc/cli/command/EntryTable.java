package org.pkcs11rpc.cli.command;

import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Table;
import org.pkcs11rpc.cli.token.Phrases;
import org.pkcs11rpc.keystore.admin.ObjectListing;
import org.pkcs11rpc.keystore.admin.ObjectListing.EntryItem;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** What {@code list} shows on a terminal: one row for each entry of a token. */
final class EntryTable {
    static final String HIDDEN = "Private objects are hidden. To see them, give this token's URI and its PIN.";

    private EntryTable() {}

    static void show(Report report, ObjectListing listing) {
        List<EntryItem> rows = new ArrayList<>(listing.entries());
        if (listing.hidesPrivateObjects()) {
            rows.addAll(otherCertificates(listing));
        }
        if (!rows.isEmpty()) {
            Table table = new Table("ALIAS", "TYPE", "SUBJECT", "EXPIRY");
            rows.forEach(row -> add(table, row));
            report.line("");
            table.lines().forEach(line -> report.line("  " + line));
        }
        report.line("");
        if (listing.hidesPrivateObjects()) {
            report.line("  " + HIDDEN);
        }
        String hint = listing.objects().isEmpty() ? "" : " To see each with its URI: list --objects";
        report.line("  " + Phrases.count(listing.objects().size(), "object") + "." + hint);
    }

    /** Such as {@code private key}. */
    static String name(ObjectClass type) {
        return type.name().toLowerCase(Locale.ROOT).replace('_', ' ');
    }

    /** While the keys are hidden, their certificates stand in for them, so that expiry can be checked with no PIN. */
    private static List<EntryItem> otherCertificates(ObjectListing listing) {
        List<Optional<X509Certificate>> shown =
                listing.entries().stream().map(EntryItem::certificate).toList();
        return listing.objects().stream()
                .filter(object -> object.certificate().isPresent() && !shown.contains(object.certificate()))
                .map(object -> new EntryItem(
                        object.uri().pathAttribute("object").orElse(""),
                        object.type(),
                        object.keyType(),
                        object.certificate()))
                .toList();
    }

    private static void add(Table table, EntryItem entry) {
        Optional<X509Certificate> certificate = entry.certificate();
        table.add(
                name(entry.type()) + " \"" + entry.alias() + "\"",
                entry.keyType()
                        .or(() -> certificate.map(each -> each.getPublicKey().getAlgorithm()))
                        .orElse(""),
                certificate
                        .map(each -> each.getSubjectX500Principal().toString())
                        .orElse(entry.type() == ObjectClass.PRIVATE_KEY ? "no certificate" : ""),
                certificate.map(each -> Phrases.expiry(each, Instant.now())).orElse(""));
    }
}

package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.cli.files.Chains;
import org.pkcs11rpc.cli.terminal.Dialogue;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.token.Phrases;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import org.pkcs11rpc.keystore.admin.Removal;
import org.pkcs11rpc.keystore.admin.Rotation;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Bytes;

/** Stores a chain for a key that is on the token. A chain for the next key puts that key in service. */
record ChainImport(Target target, TargetKeyStore store, Dialogue dialogue, boolean overwrite, Report report) {
    void run(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        // The live key may have been deleted already, as a compromised one would be.
        boolean isVacant = store.isEmpty() && target.uri().object().isPresent() && !target.selectsOneKey();
        String alias = isVacant ? target.uri().withoutQuery().toString() : store.privateAlias();
        Rotation rotation = store.rotation(alias);
        boolean rotates = !target.selectsOneKey() && store.isSelectedAs(rotation.name());
        Optional<Bytes> next = rotates ? rotation.nextFor(chain.get(0)) : Optional.empty();
        if (next.isPresent()) {
            swap(rotation, next.get(), isVacant ? List.of() : store.chain(alias), chain);
        } else {
            renew(rotation, store.privateAlias(), chain);
        }
    }

    /** Asks every question first, so that a no leaves the token as it was. */
    private void swap(Rotation rotation, Bytes id, List<X509Certificate> old, List<X509Certificate> chain)
            throws IOException, GeneralSecurityException {
        Optional<Removal> previous = rotation.hasPrevious()
                ? Optional.of(store.select(rotation.previousName()).removal())
                : Optional.empty();
        if (previous.isPresent()) {
            dialogue.confirm("This destroys the key " + rotation.previousName()
                    + ", which is left from the last rotation, for good. An application that still uses it will fail.");
        }
        Optional<String> doubt = Chains.whyClientsMayReject(old, chain, Instant.now());
        if (doubt.isPresent()) {
            dialogue.confirmOverwrite("This puts a new certificate in service. " + doubt.get(), overwrite);
        }

        // By its id the key is found even if another program has just swapped it in.
        Pkcs11Uri byId = Pkcs11Uri.empty().withId(id);
        TargetKeyStore next = store.select(byId);
        next.renew(byId.toString(), next.key(byId.toString()), chain);
        if (previous.isPresent()) {
            previous.get().apply();
        }
        finish(rotation, id);

        String alias = next.privateAlias();
        report(next, alias, chain, !old.isEmpty(), true);
        if (!store.select(rotation.previousName()).isEmpty()) {
            report.line(
                    "The old key is now " + rotation.previousName() + ". Reload the applications, and then delete it.");
        }
        if (!target.settings().chains().isEmpty()) {
            report.line("The new chain is on the token. Take the old key's x-chain out of the URI before they reload.");
        }
    }

    private void renew(Rotation rotation, String alias, List<X509Certificate> given)
            throws IOException, GeneralSecurityException {
        TokenKey key = store.key(alias);
        List<X509Certificate> old = store.chain(alias);
        List<X509Certificate> chain = Chains.continued(old, given);
        if (!KeyDetails.of(key).mayFit(chain.get(0)) && rotation.isForPrevious(chain.get(0))) {
            throw new Failure(
                    Exit.BAD_INPUT,
                    "The certificate is for another key, " + rotation.previousName()
                            + ", which a rotation has replaced. Nothing has changed.");
        }
        requireMatchingCertificate(key, chain);
        boolean replaces = !old.isEmpty() && !old.get(0).equals(chain.get(0));
        Optional<String> doubt = replaces ? Chains.whyNoRenewal(old, chain, Instant.now()) : Optional.empty();
        if (doubt.isPresent()) {
            dialogue.confirmOverwrite(
                    "This replaces the certificate for " + old.get(0).getSubjectX500Principal() + ", which "
                            + Phrases.validity(old.get(0), Instant.now()) + ". " + doubt.get(),
                    overwrite);
        }

        store.renew(alias, key, chain);
        Optional<Bytes> unfinished = rotation.unfinished();
        if (unfinished.isPresent()) {
            finish(rotation, unfinished.get());
        }
        report(store, alias, chain, replaces, unfinished.isPresent());
        rotation.awaitedName()
                .ifPresent(
                        name -> report.line("It is not in service yet. For that, import the chain for " + name + "."));
    }

    private void finish(Rotation rotation, Bytes id) throws IOException, GeneralSecurityException {
        List<Pkcs11Uri> leftOver;
        try {
            leftOver = rotation.swap(id);
        } catch (Pkcs11Exception | ConnectionException e) {
            throw new IOException(
                    e.getMessage()
                            + " The swap was interrupted, and no key is lost. Run this command again to finish it.",
                    e);
        }
        for (Pkcs11Uri object : leftOver) {
            report.line("The token would not relabel " + store.uriOf(object) + ". The entries work all the same.");
        }
        report.json().put("notRelabelled", leftOver.stream().map(store::uriOf).toList());
    }

    private void report(
            TargetKeyStore holder, String alias, List<X509Certificate> given, boolean replaced, boolean swapped)
            throws IOException, GeneralSecurityException {
        Pkcs11Uri uri = store.uriOf(holder.key(alias));
        report.line((swapped ? "Swapped in the key " : "Certified the key ") + uri);
        report.json().put("uri", uri).put("replaced", replaced).put("swapped", swapped);
        List<X509Certificate> served = holder.chain(alias);
        reportChain(report, served);
        given.stream()
                .filter(certificate -> !served.contains(certificate))
                .findFirst()
                .ifPresent(other ->
                        report.line("That is not the chain that you gave: the token has a newer certificate for "
                                + other.getSubjectX500Principal()
                                + ". To serve yours, delete the entries that use the newer one, and import again."));
    }

    /** Reports the chain as applications will see it, including issuers that were already on the token. */
    static void reportChain(Report report, List<X509Certificate> chain) {
        report.json().put("certificates", chain.size());
        if (!chain.isEmpty()) {
            X509Certificate leaf = chain.get(0);
            report.line("It has a chain of " + Phrases.count(chain.size(), "certificate") + " for "
                    + leaf.getSubjectX500Principal() + ", which " + Phrases.validity(leaf, Instant.now()) + ".");
        }
    }

    static void requireMatchingCertificate(Key key, List<X509Certificate> chain) throws Failure, InvalidKeyException {
        KeyDetails details = KeyDetails.of(key);
        if (!chain.isEmpty() && !details.mayFit(chain.get(0))) {
            throw new Failure(
                    Exit.BAD_INPUT,
                    "The certificate for " + chain.get(0).getSubjectX500Principal()
                            + " is for another key. Give the one that was issued for this key.");
        }
    }
}

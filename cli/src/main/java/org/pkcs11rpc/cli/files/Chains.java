package org.pkcs11rpc.cli.files;

import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.token.Phrases;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import org.pkcs11rpc.rpc.types.Bytes;

/** Builds chains from the certificates that a CA delivers, which come in any order and often with duplicates. */
public final class Chains {
    private Chains() {}

    /** The certificates from the leaf up. All must belong to the one chain. */
    public static List<X509Certificate> ordered(List<X509Certificate> certificates) throws Failure {
        List<X509Certificate> rest =
                new ArrayList<>(certificates.stream().distinct().toList());
        List<X509Certificate> chain = new ArrayList<>();
        Optional<X509Certificate> next = rest.stream()
                .filter(cert -> rest.stream().noneMatch(other -> !other.equals(cert) && KeyDetails.issued(cert, other)))
                .findFirst();
        while (next.isPresent()) {
            X509Certificate last = next.get();
            rest.remove(last);
            chain.add(last);
            next = rest.stream().filter(cert -> KeyDetails.issued(cert, last)).findFirst();
        }
        if (!rest.isEmpty()) {
            throw new Failure(
                    Exit.BAD_INPUT,
                    "The certificates do not form one chain: nothing links "
                            + rest.get(0).getSubjectX500Principal()
                            + " to the others. Remove it, or add the certificate that is missing.");
        }
        return chain;
    }

    /** Appends {@code given} if it starts with the issuer that {@code present} lacks. Else returns {@code given}. */
    public static List<X509Certificate> continued(List<X509Certificate> present, List<X509Certificate> given) {
        if (present.isEmpty()) {
            return given;
        }
        X509Certificate top = present.get(present.size() - 1);
        boolean continues = !top.getIssuerX500Principal().equals(top.getSubjectX500Principal())
                && KeyDetails.issued(given.get(0), top);
        return continues ? Stream.concat(present.stream(), given.stream()).toList() : given;
    }

    /** Why a chain is more than a routine renewal of the present one, as a sentence. */
    public static Optional<String> whyNoRenewal(List<X509Certificate> present, List<X509Certificate> given, Instant now)
            throws CertificateParsingException {
        X509Certificate old = present.get(0);
        X509Certificate leaf = given.get(0);
        if (!leaf.getSubjectX500Principal().equals(old.getSubjectX500Principal())) {
            return Optional.of("The new one is for " + leaf.getSubjectX500Principal() + ".");
        } else if (leaf.getNotAfter().toInstant().isBefore(old.getNotAfter().toInstant())
                && leaf.getNotBefore().toInstant().isBefore(old.getNotBefore().toInstant())) {
            return Optional.of("The new one is older, and ends sooner.");
        }
        return whyClientsMayReject(present, given, now);
    }

    /** Why clients that accept the present chain may reject the given one, as a sentence. */
    public static Optional<String> whyClientsMayReject(
            List<X509Certificate> present, List<X509Certificate> given, Instant now)
            throws CertificateParsingException {
        X509Certificate leaf = given.get(0);
        if (!present.isEmpty() && !alternativeNames(leaf).containsAll(alternativeNames(present.get(0)))) {
            return Optional.of("The new one lacks some of the old one's names.");
        } else if (now.isBefore(leaf.getNotBefore().toInstant())
                || now.isAfter(leaf.getNotAfter().toInstant())) {
            return Optional.of("The new one " + Phrases.validity(leaf, now) + ".");
        }
        boolean lacksIssuer = given.size() == 1
                && present.size() > 1
                && Stream.concat(present.stream(), given.stream()).noneMatch(issuer -> KeyDetails.issued(issuer, leaf));
        return lacksIssuer
                ? Optional.of("The new one comes without its issuer, " + leaf.getIssuerX500Principal()
                        + ". Add that with another --chain.")
                : Optional.empty();
    }

    private static Set<List<?>> alternativeNames(X509Certificate certificate) throws CertificateParsingException {
        return Stream.ofNullable(certificate.getSubjectAlternativeNames())
                .flatMap(Collection::stream)
                .map(name -> List.of(name.get(0), name.get(1) instanceof byte[] der ? Bytes.of(der) : name.get(1)))
                .collect(Collectors.toSet());
    }
}

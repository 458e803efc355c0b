package org.pkcs11rpc.cli.files;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.keystore.admin.KeyDetails;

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
}

package org.pkcs11rpc.cli.command;

import java.net.IDN;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.util.IPAddress;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import picocli.CommandLine.Option;

/** The options that say which names a certificate request asks for. */
final class NameOptions {
    @Option(
            names = "--subject",
            paramLabel = "NAME",
            description = "Such as 'CN=example.org,O=Example'. Default: the first --dns or --ip.")
    private @Nullable String subject;

    @Option(names = "--dns", split = ",", paramLabel = "HOST", description = "Host names to certify.")
    private String[] hosts = {};

    @Option(names = "--ip", split = ",", paramLabel = "ADDRESS", description = "IP addresses to certify.")
    private String[] addresses = {};

    /** Empty if no option was given. */
    Optional<CertificateRequest> given() throws Failure {
        List<GeneralName> alternatives = new ArrayList<>();
        List<String> texts = new ArrayList<>();
        for (String host : hosts) {
            texts.add(asciiHost(host.strip()));
            alternatives.add(new GeneralName(GeneralName.dNSName, texts.get(texts.size() - 1)));
        }
        for (String address : addresses) {
            if (!IPAddress.isValid(address.strip())) {
                throw new Failure(Exit.BAD_INPUT, address + " is no IP address. Give a host name by --dns.");
            }
            texts.add(address.strip());
            alternatives.add(new GeneralName(GeneralName.iPAddress, address.strip()));
        }
        if (subject == null && texts.isEmpty()) {
            return Optional.empty();
        }
        return Optional.of(new CertificateRequest(
                distinguished(subject != null ? subject : commonName(texts.get(0))),
                Optional.of(new GeneralNames(alternatives.toArray(GeneralName[]::new)))
                        .filter(unused -> !alternatives.isEmpty())));
    }

    /** RFC 5280 limits a common name to 64 characters, so a longer host stands only among the alternative names. */
    private static String commonName(String host) {
        return host.length() <= 64 ? "CN=" + host : "";
    }

    private static String asciiHost(String host) throws Failure {
        String wildcard = host.startsWith("*.") ? "*." : "";
        String name = host.substring(wildcard.length());
        String refusal = "\"" + host + "\" is no host name. Write one such as example.org, or give an address by --ip.";
        if (name.isEmpty() || IPAddress.isValid(name)) {
            throw new Failure(Exit.BAD_INPUT, refusal);
        }
        try {
            return wildcard + IDN.toASCII(name, IDN.USE_STD3_ASCII_RULES);
        } catch (IllegalArgumentException e) {
            throw new Failure(Exit.BAD_INPUT, refusal, e);
        }
    }

    private static X500Name distinguished(String name) throws Failure {
        try {
            return X500Name.getInstance(new X500Principal(name).getEncoded());
        } catch (IllegalArgumentException e) {
            throw new Failure(
                    Exit.BAD_INPUT, "\"" + name + "\" is no subject. Write one such as CN=example.org,O=Example", e);
        }
    }
}

package org.pkcs11rpc.cli.command;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.net.IDN;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.ASN1EncodableVector;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DERSet;
import org.bouncycastle.asn1.pkcs.Attribute;
import org.bouncycastle.asn1.pkcs.CertificationRequest;
import org.bouncycastle.asn1.pkcs.CertificationRequestInfo;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.Extensions;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.operator.DefaultSignatureAlgorithmIdentifierFinder;
import org.bouncycastle.util.IPAddress;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.files.UserFiles;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Signer;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.admin.KeyDetails;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Makes a PKCS#10 request. */
@Command(
        name = "csr",
        description = {
            "Make a certificate request for a key.",
            "With no --subject, --dns or --ip, it asks for the names of the key's present certificate."
        })
public final class CsrCommand extends TokenCommand {
    private record Names(X500Name subject, Optional<GeneralNames> alternatives) {}

    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP + " Default: the only key.")
    private @Nullable String label;

    @Option(
            names = "--subject",
            paramLabel = "NAME",
            description = "Such as 'CN=example.org,O=Example'. Default: the first --dns or --ip.")
    private @Nullable String subject;

    @Option(names = "--dns", split = ",", paramLabel = "HOST", description = "Host names to certify.")
    private String[] hosts = {};

    @Option(names = "--ip", split = ",", paramLabel = "ADDRESS", description = "IP addresses to certify.")
    private String[] addresses = {};

    @Option(names = "--out", paramLabel = "FILE", description = "Where the request goes. Default: standard output.")
    private @Nullable Path out;

    public CsrCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target target, Report report) throws IOException, GeneralSecurityException {
        Optional<Names> given = givenNames();
        if (out != null) {
            UserFiles.checkOutput(out, dialogue());
        }
        try (TargetKeyStore store = TargetKeyStore.open(pins(target.labelled(label)))) {
            String alias = store.privateAlias();
            TokenKey key = store.key(alias);
            Names names = given.isPresent() ? given.get() : namesOf(store.chain(alias));
            String pem = UserFiles.pem("CERTIFICATE REQUEST", request(names, key, Signer.of(store, key, null)));
            if (out != null) {
                UserFiles.write(out, pem.getBytes(US_ASCII));
                report.line("Wrote the request to " + out);
            } else {
                pem.lines().forEach(report::line);
            }
            report.json().put("uri", store.uriOf(key)).put("request", pem);
        }
    }

    private Optional<Names> givenNames() throws Failure {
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
        return Optional.of(new Names(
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

    private static Names namesOf(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        if (chain.isEmpty()) {
            throw new Failure(
                    Exit.BAD_INPUT, "The key has no certificate to take names from. Give --dns or --subject.");
        }
        X509CertificateHolder present = new X509CertificateHolder(chain.get(0).getEncoded());
        return new Names(
                present.getSubject(),
                Optional.ofNullable(
                        GeneralNames.fromExtensions(present.getExtensions(), Extension.subjectAlternativeName)));
    }

    /** Avoids Bouncy Castle's request builder, whose signer cannot pass on the token's checked exceptions. */
    private static byte[] request(Names names, TokenKey key, Signer signer)
            throws IOException, GeneralSecurityException {
        PublicKey publicKey = KeyDetails.of(key)
                .publicKey()
                .orElseThrow(() -> new Failure(
                        Exit.FAILED, "The token does not show this key's public half. Store its public key there."));
        ASN1EncodableVector attributes = new ASN1EncodableVector();
        if (names.alternatives.isPresent()) {
            // RFC 5280 section 4.2.1.6: critical if it is the only name.
            boolean critical = names.subject.getRDNs().length == 0;
            Extension extension =
                    Extension.create(Extension.subjectAlternativeName, critical, names.alternatives.get());
            attributes.add(new Attribute(
                    PKCSObjectIdentifiers.pkcs_9_at_extensionRequest, new DERSet(new Extensions(extension))));
        }
        AlgorithmIdentifier algorithm = new DefaultSignatureAlgorithmIdentifierFinder().find(signer.algorithm());
        var info = new CertificationRequestInfo(names.subject, keyInfo(publicKey, algorithm), new DERSet(attributes));
        signer.signature().update(info.getEncoded(ASN1Encoding.DER));
        return new CertificationRequest(
                        info, algorithm, new DERBitString(signer.signature().sign()))
                .getEncoded(ASN1Encoding.DER);
    }

    /** An ML-DSA key has the identifier of its signatures. This drops the NULL that JDK 17 adds to a certificate's key. */
    private static SubjectPublicKeyInfo keyInfo(PublicKey key, AlgorithmIdentifier signature) {
        SubjectPublicKeyInfo info = SubjectPublicKeyInfo.getInstance(key.getEncoded());
        return signature.getParameters() == null
                        && signature.getAlgorithm().equals(info.getAlgorithm().getAlgorithm())
                ? new SubjectPublicKeyInfo(signature, info.getPublicKeyData().getBytes())
                : info;
    }
}

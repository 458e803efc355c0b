package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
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
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.operator.DefaultSignatureAlgorithmIdentifierFinder;
import org.pkcs11rpc.cli.files.UserFiles;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.token.Signer;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.admin.KeyDetails;

/** A PKCS#10 request for some names. */
record CertificateRequest(X500Name subject, Optional<GeneralNames> alternatives) {
    static final String PEM_LABEL = "CERTIFICATE REQUEST";

    /** A request for the names of the chain's first certificate. */
    static CertificateRequest renewing(List<X509Certificate> chain) throws IOException, GeneralSecurityException {
        if (chain.isEmpty()) {
            throw new Failure(
                    Exit.BAD_INPUT, "The key has no certificate to take names from. Give --dns or --subject.");
        }
        X509CertificateHolder present = new X509CertificateHolder(chain.get(0).getEncoded());
        return new CertificateRequest(
                present.getSubject(),
                Optional.ofNullable(
                        GeneralNames.fromExtensions(present.getExtensions(), Extension.subjectAlternativeName)));
    }

    /** The request in PEM, signed by the key. */
    String signedBy(TargetKeyStore store, TokenKey key) throws IOException, GeneralSecurityException {
        return UserFiles.pem(PEM_LABEL, encode(key, Signer.of(store, key, null)));
    }

    /** Avoids Bouncy Castle's request builder, whose signer cannot pass on the token's checked exceptions. */
    private byte[] encode(TokenKey key, Signer signer) throws IOException, GeneralSecurityException {
        PublicKey publicKey = KeyDetails.of(key)
                .publicKey()
                .orElseThrow(() -> new Failure(
                        Exit.FAILED, "The token does not show this key's public half. Store its public key there."));
        ASN1EncodableVector attributes = new ASN1EncodableVector();
        if (alternatives.isPresent()) {
            // RFC 5280 section 4.2.1.6: critical if it is the only name.
            boolean critical = subject.getRDNs().length == 0;
            Extension extension = Extension.create(Extension.subjectAlternativeName, critical, alternatives.get());
            attributes.add(new Attribute(
                    PKCSObjectIdentifiers.pkcs_9_at_extensionRequest, new DERSet(new Extensions(extension))));
        }
        AlgorithmIdentifier algorithm = new DefaultSignatureAlgorithmIdentifierFinder().find(signer.algorithm());
        var info = new CertificationRequestInfo(subject, keyInfo(publicKey, algorithm), new DERSet(attributes));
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

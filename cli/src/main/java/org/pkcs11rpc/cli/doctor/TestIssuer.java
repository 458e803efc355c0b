package org.pkcs11rpc.cli.doctor;

import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.HexFormat;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** A throw-away CA in software. Its name is random, so that no other chain on the token can need its certificate. */
final class TestIssuer {
    private static final Duration VALIDITY = Duration.ofHours(1);

    private final X500Name name = randomName();
    private final KeyPair keys;

    TestIssuer() throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(256);
        keys = generator.generateKeyPair();
    }

    X509Certificate ownCertificate() throws IOException, GeneralSecurityException {
        return sign(name, keys.getPublic(), /* isCa= */ true);
    }

    X509Certificate certify(PublicKey key) throws IOException, GeneralSecurityException {
        return sign(randomName(), key, /* isCa= */ false);
    }

    private X509Certificate sign(X500Name subject, PublicKey key, boolean isCa)
            throws IOException, GeneralSecurityException {
        Instant now = Instant.now();
        var builder = new X509v3CertificateBuilder(
                        name,
                        new BigInteger(1, Checks.random(8)).add(BigInteger.ONE),
                        Date.from(now.minus(VALIDITY)),
                        Date.from(now.plus(VALIDITY)),
                        subject,
                        SubjectPublicKeyInfo.getInstance(key.getEncoded()))
                .addExtension(Extension.basicConstraints, true, new BasicConstraints(isCa));
        try {
            return new JcaX509CertificateConverter()
                    .getCertificate(
                            builder.build(new JcaContentSignerBuilder("SHA256withECDSA").build(keys.getPrivate())));
        } catch (OperatorCreationException e) {
            throw new GeneralSecurityException(e);
        }
    }

    private static X500Name randomName() {
        return new X500Name("CN=pkcs11rpc doctor " + HexFormat.of().formatHex(Checks.random(8)));
    }
}

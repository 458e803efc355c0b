package org.pkcs11rpc.e2e.signing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.X509EncodedKeySpec;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** Other implementations of ML-DSA. */
public final class MlDsaReferees {
    private MlDsaReferees() {}

    /** Bouncy Castle, and from release 24 the JDK too. */
    public static List<Provider> all() {
        return Runtime.version().feature() >= 24
                ? List.of(BouncyCastle.PROVIDER, Security.getProvider("SUN"))
                : List.of(BouncyCastle.PROVIDER);
    }

    public static void assertVerifies(String name, byte[] publicKey, byte[] message, byte[] signed)
            throws GeneralSecurityException {
        for (Provider referee : all()) {
            Signature verifier = Signature.getInstance(name, referee);
            verifier.initVerify(
                    KeyFactory.getInstance(name, referee).generatePublic(new X509EncodedKeySpec(publicKey)));
            verifier.update(message);
            assertThat(verifier.verify(signed))
                    .as("%s of %d bytes, by %s", name, message.length, referee)
                    .isTrue();
        }
    }

    /** A certificate as the JDK parses it. {@code name} is the issuer's parameter set. */
    @SuppressWarnings("JavaUtilDate")
    public static X509Certificate certify(
            String subject, PublicKey key, String issuer, PrivateKey issuerKey, String name, Provider signer)
            throws Exception {
        Instant now = Instant.now();
        byte[] encoded = new JcaX509v3CertificateBuilder(
                        new X500Principal("CN=" + issuer),
                        BigInteger.valueOf(System.nanoTime()).abs(),
                        Date.from(now.minusSeconds(60)),
                        Date.from(now.plusSeconds(86_400)),
                        new X500Principal("CN=" + subject),
                        key)
                .build(new JcaContentSignerBuilder(name).setProvider(signer).build(issuerKey))
                .getEncoded();
        return (X509Certificate)
                CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(encoded));
    }
}

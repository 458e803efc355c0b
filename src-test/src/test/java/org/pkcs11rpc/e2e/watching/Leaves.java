package org.pkcs11rpc.e2e.watching;

import java.math.BigInteger;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.StandardToken;

/** Self-signed certificates with chosen dates. */
final class Leaves {
    private Leaves() {}

    /** Gives the standard token's key {@code ec} a new certificate. */
    static void renew(KeyStore store, Duration age, Duration left) throws Exception {
        SoftwareKey key = StandardToken.identity(KeyType.P256).key();
        Instant now = Instant.now();
        X500Principal name = new X500Principal("CN=renewed");
        var holder = new JcaX509v3CertificateBuilder(
                        name,
                        BigInteger.valueOf(now.toEpochMilli()),
                        Date.from(now.minus(age)),
                        Date.from(now.plus(left)),
                        name,
                        key.publicKey())
                .build(new JcaContentSignerBuilder("SHA256withECDSA").build(key.privateKey()));
        store.setKeyEntry("ec", store.getKey("ec", null), null, new Certificate[] {
            new JcaX509CertificateConverter().getCertificate(holder)
        });
    }
}

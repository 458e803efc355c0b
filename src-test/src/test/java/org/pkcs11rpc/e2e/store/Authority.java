package org.pkcs11rpc.e2e.store;

import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** A CA in the JVM, which certifies any type of key and is quick enough to do so in a loop. */
public record Authority(KeyPair pair, List<X509Certificate> chain) {
    private static final AtomicLong SERIAL = new AtomicLong();

    public static Authority root(String name) throws Exception {
        KeyPair pair = newPair();
        return new Authority(pair, List.of(sign(name, pair.getPublic(), subject(name), pair.getPrivate())));
    }

    public Authority subordinate(String name) throws Exception {
        return subordinate(name, newPair());
    }

    public Authority subordinate(String name, KeyPair keys) throws Exception {
        return new Authority(keys, certify(name, keys.getPublic()));
    }

    /** The whole chain of a new certificate, which counts as newer than all before it. */
    public List<X509Certificate> certify(String name, PublicKey key) throws Exception {
        X509Certificate leaf = sign(name, key, chain.get(0).getSubjectX500Principal(), pair.getPrivate());
        return Stream.concat(Stream.of(leaf), chain.stream()).toList();
    }

    /** Stores a new key under this CA, and gives what the alias should then hold. */
    Expected.Private put(KeyStore store, String alias) throws Exception {
        return put(store, alias, newPair());
    }

    Expected.Private put(KeyStore store, String alias, KeyPair pair) throws Exception {
        var entry = new Expected.Private(certify("leaf", pair.getPublic()));
        store.setKeyEntry(alias, pair.getPrivate(), null, entry.certificates());
        return entry;
    }

    static KeyPair newPair() throws GeneralSecurityException {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(256);
        return generator.generateKeyPair();
    }

    private static X500Principal subject(String name) {
        return new X500Principal("CN=" + name);
    }

    private static X509Certificate sign(String name, PublicKey key, X500Principal issuer, PrivateKey signer)
            throws Exception {
        Instant now = Instant.now();
        var certificate = new JcaX509v3CertificateBuilder(
                issuer,
                BigInteger.valueOf(SERIAL.incrementAndGet()),
                Date.from(now),
                Date.from(now.plus(Duration.ofDays(1))),
                subject(name),
                key);
        return new JcaX509CertificateConverter()
                .getCertificate(certificate.build(new JcaContentSignerBuilder("SHA256withECDSA").build(signer)));
    }
}

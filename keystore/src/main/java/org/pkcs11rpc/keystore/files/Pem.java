package org.pkcs11rpc.keystore.files;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.security.PrivateKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads certificates and private keys from PEM or DER files of up to 4 MiB. */
public final class Pem {
    private static final int MAX_BYTES = 4 * 1024 * 1024;
    private static final Set<String> CERTIFICATE_LABELS =
            Set.of("CERTIFICATE", "X509 CERTIFICATE", "TRUSTED CERTIFICATE", "PKCS7");

    private Pem() {}

    /** The file's certificates in order, of which there must be at least one. Keys and other blocks are skipped. */
    public static List<X509Certificate> certificates(Path file) throws IOException {
        String subject = "The certificate file " + file;
        byte[] content = read(file, subject);
        List<X509Certificate> certificates = new ArrayList<>();
        List<PemBlock> blocks = List.of();
        try {
            if (BinaryFormat.of(content).isPresent()) {
                addAll(content, certificates);
            } else {
                blocks = PemBlock.findAll(content, subject);
                for (PemBlock block : blocks) {
                    add(block, certificates);
                }
            }
        } catch (CertificateException | IllegalArgumentException e) {
            throw new IOException(
                    subject + " is damaged at certificate " + (certificates.size() + 1)
                            + ", or holds something else there. Export it again as X.509 in PEM",
                    e);
        }
        if (certificates.isEmpty()) {
            throw lacks(subject, "CERTIFICATE", blocks);
        }
        return List.copyOf(certificates);
    }

    /** The certificates in a key's file. Empty if it has none. */
    public static List<X509Certificate> certificatesIfAny(Path keyFile) throws IOException {
        String subject = "The key file " + keyFile;
        byte[] content = read(keyFile, subject);
        try {
            boolean any = BinaryFormat.of(content).isEmpty()
                    && PemBlock.findAll(content, subject).stream()
                            .anyMatch(block -> CERTIFICATE_LABELS.contains(block.label()));
            return any ? certificates(keyFile) : List.of();
        } finally {
            Arrays.fill(content, (byte) 0);
        }
    }

    /**
     * The file's one private key, as a key of the JDK's own providers. Certificates and other blocks are skipped.
     *
     * @param password needed only if the key is encrypted; it is neither kept nor wiped
     * @throws IOException caused by an {@link java.security.UnrecoverableKeyException} if the password is missing or
     *     wrong
     */
    public static PrivateKey privateKey(Path file, char @Nullable [] password) throws IOException {
        String subject = "The key file " + file;
        byte[] content = read(file, subject);
        try {
            KeyDecoder decoder = new KeyDecoder(subject, password);
            if (BinaryFormat.of(content).isPresent()) {
                return decoder.decode(content);
            }
            List<PemBlock> blocks = PemBlock.findAll(content, subject);
            List<PemBlock> keys = blocks.stream()
                    .filter(block -> block.label().endsWith("PRIVATE KEY"))
                    .toList();
            if (keys.isEmpty()) {
                throw lacks(subject, "PRIVATE KEY", blocks);
            }
            if (keys.size() > 1) {
                throw new IOException(subject + " holds " + keys.size() + " private keys. Give each its own file");
            }
            return decoder.decode(keys.get(0));
        } finally {
            Arrays.fill(content, (byte) 0);
        }
    }

    private static byte[] read(Path file, String subject) throws IOException {
        byte[] content = InputFiles.read(file, subject, MAX_BYTES);
        Optional<BinaryFormat> store = BinaryFormat.of(content).filter(format -> format != BinaryFormat.DER);
        if (store.isPresent()) {
            String first = store.get() == BinaryFormat.PKCS12
                    ? ""
                    : "keytool -importkeystore -deststoretype PKCS12, and then with ";
            throw new IOException(subject + " is " + store.get().description + ", not PEM. Convert it with " + first
                    + "openssl pkcs12 -in FILE.p12 -out FILE.pem");
        }
        if (content.length > MAX_BYTES) {
            throw new IOException(subject + " is larger than the limit of 4 MiB. Keep only what is needed in it");
        }
        return content;
    }

    private static void add(PemBlock block, List<X509Certificate> certificates) throws CertificateException {
        if (block.label().equals("PKCS7")) {
            addAll(block.der(), certificates);
        } else if (CERTIFICATE_LABELS.contains(block.label())) {
            // Read only the first DER value: OpenSSL appends its trust settings to a TRUSTED CERTIFICATE.
            certificates.add((X509Certificate)
                    CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(block.der())));
        }
    }

    private static void addAll(byte[] der, List<X509Certificate> certificates) throws CertificateException {
        CertificateFactory.getInstance("X.509")
                .generateCertificates(new ByteArrayInputStream(der))
                .forEach(certificate -> certificates.add((X509Certificate) certificate));
    }

    private static IOException lacks(String subject, String label, List<PemBlock> blocks) {
        List<String> found =
                blocks.stream().map(PemBlock::label).distinct().limit(5).toList();
        return new IOException(
                subject + " has no " + label + (found.isEmpty() ? "" : ", only " + String.join(", ", found))
                        + ". Give a file with a line -----BEGIN " + label + "-----");
    }
}

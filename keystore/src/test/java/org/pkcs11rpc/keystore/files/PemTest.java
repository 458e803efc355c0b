package org.pkcs11rpc.keystore.files;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PrivateKey;
import java.security.UnrecoverableKeyException;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPrivateKey;
import java.security.interfaces.RSAPrivateKey;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.keystore.config.Descriptor;

/** The files come from the openssl command, which must be installed. */
class PemTest {
    private static final String PASSWORD = "pässword";

    @TempDir
    static Path folder;

    @BeforeAll
    static void makeKeysAndCertificates() throws Exception {
        Files.writeString(folder.resolve("password"), PASSWORD);
        openssl("genpkey -algorithm RSA", "rsa");
        openssl("ecparam -genkey -name prime256v1", "ec");
        openssl("req -x509 -key ec -subj /CN=one", "one");
        openssl("req -x509 -key rsa -subj /CN=two", "two");
    }

    @ParameterizedTest
    @CsvSource({
        "RSA, RSA",
        "RSA-PSS, RSASSA-PSS",
        "EC -pkeyopt ec_paramgen_curve:P-384, EC",
        "ED25519, EdDSA",
        "ED448, EdDSA",
        "X25519, XDH",
        "X448, XDH"
    })
    void readsEachKindOfKeyAsAJdkKey(String options, String algorithm) throws Exception {
        PrivateKey key = Pem.privateKey(openssl("genpkey -algorithm " + options, "kind"), null);
        assertThat(key.getAlgorithm()).isEqualTo(algorithm);
        assertThat(key.getClass().getName()).startsWith("sun.security.");
        assertThat(key.getEncoded())
                .isEqualTo(Files.readAllBytes(openssl("pkcs8 -topk8 -nocrypt -in kind -outform DER", "der")));
        assertThat(Pem.privateKey(folder.resolve("der"), null)).isEqualTo(key);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "pkcs8 -topk8", "pkcs8 -topk8 -outform DER", "pkcs8 -topk8 -v2 aes-128-cbc -v2prf hmacWithSHA1",
                        "pkcs8 -topk8 -v2 des3",
                "pkcs8 -topk8 -scrypt", "pkcs8 -topk8 -v1 PBE-SHA1-3DES", "pkey -traditional -aes256",
                        "pkey -traditional -des3"
            })
    void decryptsWithTheRightPasswordOnly(String command) throws Exception {
        for (String name : List.of("rsa", "ec")) {
            Path file = openssl(command + " -passout file:password -in " + name, "encrypted");
            assertThat(secret(Pem.privateKey(file, PASSWORD.toCharArray())))
                    .isEqualTo(secret(Pem.privateKey(openssl("pkey -traditional -in " + name, "plain"), null)));
            for (char[] wrong : new char[][] {null, {}, {'x'}}) {
                assertThatIOException()
                        .isThrownBy(() -> Pem.privateKey(file, wrong))
                        .withMessageContaining("password")
                        .withCauseInstanceOf(UnrecoverableKeyException.class);
            }
        }
    }

    @Test
    void readsABundleHoweverItWasSaved() throws Exception {
        openssl("pkey -traditional -aes128 -passout file:password -in ec", "locked");
        PrivateKey key = Pem.privateKey(folder.resolve("ec"), null);
        for (byte[] content : Saved.everyWay("subject=café\n" + text("one") + text("locked") + text("two"))) {
            Path file = Files.write(folder.resolve("bundle"), content);
            assertThat(subjects(file)).containsExactly("CN=one", "CN=two");
            assertThat(Pem.privateKey(file, PASSWORD.toCharArray())).isEqualTo(key);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "x509 -in one -outform DER",
                "x509 -in one -addtrust serverAuth",
                "crl2pkcs7 -nocrl -certfile one"
            })
    void readsOtherFormsOfCertificate(String command) throws Exception {
        assertThat(subjects(openssl(command, "form"))).containsExactly("CN=one");
    }

    @Test
    void saysWhatAWrongFileIs() throws Exception {
        refused(text("one").getBytes(UTF_8), "has no PRIVATE KEY, only CERTIFICATE");
        refused((text("ec") + text("rsa")).getBytes(UTF_8), "2 private keys");
        refused(text("rsa").substring(0, 200).getBytes(UTF_8), "cut short");
        refused((text("one").substring(1) + text("ec")).getBytes(UTF_8), "-----BEGIN line");
        refused(Saved.keyStore("JKS"), "is a JKS key store");
        refused(Saved.keyStore("PKCS12"), "is a PKCS#12 key store");
        refused(new byte[4 * 1024 * 1024 + 1], "4 MiB");
        assertThatIOException()
                .isThrownBy(() -> subjects(folder.resolve("rsa")))
                .withMessageContaining("has no CERTIFICATE");
        Path der = openssl("x509 -in one -outform DER", "der");
        assertThatIOException()
                .isThrownBy(() -> Descriptor.read(der))
                .withMessageContaining("is a DER certificate or key");
    }

    @Test
    void aDamagedFileIsReadOrExplained() throws Exception {
        Random random = new Random(1);
        byte[] intact = (text("one") + text("ec")).getBytes(UTF_8);
        for (int i = 0; i < 500; i++) {
            byte[] content = intact.clone();
            content[random.nextInt(content.length)] = (byte) ('-' + random.nextInt(78));
            Path file = Files.write(folder.resolve("damaged"), content);
            assertThat(new Throwable[] {
                        catchThrowable(() -> subjects(file)), catchThrowable(() -> Pem.privateKey(file, null))
                    })
                    .allMatch(e -> e == null
                            || (e instanceof IOException && e.getMessage().contains(file.toString())));
        }
    }

    /** One EC key has several encodings, and the JDK's keys compare by encoding. */
    private static BigInteger secret(PrivateKey key) {
        return key instanceof ECPrivateKey ec ? ec.getS() : ((RSAPrivateKey) key).getPrivateExponent();
    }

    private static void refused(byte[] content, String message) throws IOException {
        Path file = Files.write(folder.resolve("wrong"), content);
        assertThatIOException()
                .isThrownBy(() -> Pem.privateKey(file, null))
                .withMessageContainingAll(file.toString(), message);
    }

    private static List<String> subjects(Path file) throws IOException {
        return Pem.certificates(file).stream()
                .map(X509Certificate::getSubjectX500Principal)
                .map(Object::toString)
                .toList();
    }

    private static String text(String name) throws IOException {
        return Files.readString(folder.resolve(name));
    }

    private static Path openssl(String arguments, String out) throws Exception {
        Process process = new ProcessBuilder(("openssl " + arguments + " -out " + out).split(" ", -1))
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).as(output).isZero();
        return folder.resolve(out);
    }
}

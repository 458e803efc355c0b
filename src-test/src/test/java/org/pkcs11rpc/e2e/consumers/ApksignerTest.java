package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Programs;
import org.pkcs11rpc.fixture.StandardToken;

/** apksigner signs with a token key. It verifies in a JVM without the provider, and so does jarsigner. */
@Tag("programs")
class ApksignerTest {
    @ParameterizedTest
    @EnumSource(names = {"RSA", "P256"})
    void signsInEveryScheme(KeyType key) throws Exception {
        try (Site site = Site.standard()) {
            site.write("app.apk", apk());
            // In place of Debian's start script, which does the same with /usr/share/java.
            String apksigner = site.write(
                            "apksigner.jar",
                            Jars.application(
                                    "com.android.apksigner.ApkSignerTool",
                                    List.of(Programs.jar("apksigner.jar"), Programs.jar("apksig.jar"))))
                    .toString();
            String function = "apksigner() { java -jar " + apksigner + " \"$@\"; }\n";
            String sign = Manual.snippet("apksigner")
                    .replace("--ks-key-alias rsa", "--min-sdk-version 21 --ks-key-alias " + key.label());

            site.shell(function + sign).output();

            byte[] certificate = StandardToken.identity(key).cert().x509().getEncoded();
            assertThat(site.shell(function + "apksigner verify --min-sdk-version 21 -v --print-certs app.apk")
                            .output())
                    .contains("(JAR signing): true", "Scheme v2): true", "Scheme v3): true")
                    .contains(HexFormat.of()
                            .formatHex(MessageDigest.getInstance("SHA-256").digest(certificate)));
            assertThat(site.shell("jarsigner -verify app.apk").output()).contains("jar verified.");
        }
    }

    private static byte[] apk() throws IOException {
        ByteArrayOutputStream apk = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(apk)) {
            zip.putNextEntry(new ZipEntry("AndroidManifest.xml"));
            zip.write(emptyManifest());
            zip.putNextEntry(new ZipEntry("assets/greeting.txt"));
            zip.write("Hello".getBytes(UTF_8));
        }
        return apk.toByteArray();
    }

    /** Android's binary XML with no element: a chunk's type, the size of its header, and its whole size. */
    private static byte[] emptyManifest() {
        return ByteBuffer.allocate(8)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putShort((short) 3)
                .putShort((short) 8)
                .putInt(8)
                .array();
    }
}

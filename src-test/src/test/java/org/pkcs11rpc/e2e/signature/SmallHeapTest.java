package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Signature;
import java.security.SignatureException;
import java.util.HexFormat;
import java.util.List;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/** A child JVM with a heap of 64 MiB. */
class SmallHeapTest {
    private static final int CHUNK_BYTES = 1 << 16;
    private static final long GIBIBYTE = 1L << 30;
    private static final long LONG_MESSAGE_BYTES = 256L << 20;

    @Test
    void longMessagesNeedNoMemoryAndNoNativeLibrary() throws Exception {
        List<String> lines = Tools.java(Child.class, "-Xmx64m")
                .with(StandardToken.server(Generation.newest()).uri("web"))
                .output()
                .lines()
                .toList();

        Mac jdk = Mac.getInstance("HmacSHA256", "SunJCE");
        jdk.init(new SecretKeySpec(StandardToken.hmacKey(), "HmacSHA256"));
        assertThat(lines.get(0)).isEqualTo(macOfAGibibyte(jdk));

        Signature referee = new Algorithm("SHA256withECDSA").referee(KeyType.P256);
        feedLongMessage(referee);
        assertThat(referee.verify(HexFormat.of().parseHex(lines.get(1)))).isTrue();

        assertThat(lines.subList(2, lines.size()))
                .anyMatch(library -> library.startsWith("libjvm"))
                .noneMatch(library -> library.matches("(?i).*(pkcs11|p11|softhsm|softokn|jna|jffi).*"));
    }

    private static String macOfAGibibyte(Mac mac) {
        byte[] chunk = Feeding.message(CHUNK_BYTES);
        for (long fed = 0; fed < GIBIBYTE; fed += chunk.length) {
            mac.update(chunk);
        }
        return HexFormat.of().formatHex(mac.doFinal());
    }

    private static void feedLongMessage(Signature signature) throws SignatureException {
        byte[] chunk = Feeding.message(CHUNK_BYTES);
        for (long fed = 0; fed < LONG_MESSAGE_BYTES; fed += chunk.length) {
            signature.update(chunk);
        }
    }

    /** Prints a MAC, a signature, and the names of the shared libraries in its memory map. */
    static final class Child {
        private Child() {}

        public static void main(String[] arguments) throws Exception {
            try (Client client = Client.of(arguments[0])) {
                Mac mac = Mac.getInstance("HmacSHA256", client.provider());
                mac.init(client.key("hmac"));
                System.out.println(macOfAGibibyte(mac));

                Signature signature = Signature.getInstance("SHA256withECDSA", client.provider());
                signature.initSign(client.key(KeyType.P256));
                feedLongMessage(signature);
                System.out.println(HexFormat.of().formatHex(signature.sign()));

                Files.readAllLines(Path.of("/proc/self/maps")).stream()
                        .map(line -> line.substring(line.lastIndexOf('/') + 1))
                        .filter(file -> file.contains(".so"))
                        .distinct()
                        .forEach(System.out::println);
            }
        }
    }
}

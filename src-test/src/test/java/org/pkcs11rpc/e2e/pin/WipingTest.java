package org.pkcs11rpc.e2e.pin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Searches heap dumps of a JVM that never collects or moves an object, so that every copy ever made is in them. */
class WipingTest {
    @Test
    void noCopyOfThePinOutlivesTheProvider() throws IOException {
        Path open = Scratch.path("open.hprof");
        Path closed = Scratch.path("closed.hprof");
        String uri = StandardToken.server(Generation.newest()).uri(StandardToken.LABEL) + "&pin-source="
                + Scratch.file("pin", SoftHsm.PIN + "\n");

        Tools.java(
                        Dumper.class,
                        "-XX:+UnlockExperimentalVMOptions",
                        "-XX:+UseEpsilonGC",
                        "-Xmx256m",
                        "-XX:TieredStopAtLevel=1")
                .with(uri, open.toString(), closed.toString())
                .output();

        assertThat(copiesIn(open)).as("copies kept for new connections").isEqualTo(1);
        assertThat(copiesIn(closed)).isZero();
    }

    private static long copiesIn(Path dump) throws IOException {
        String heap = Files.readString(dump, ISO_8859_1);
        Files.delete(dump);
        String asChars = new String(SoftHsm.PIN.getBytes(UTF_16BE), ISO_8859_1);
        return Stream.of(SoftHsm.PIN, asChars)
                .flatMap(form ->
                        Pattern.compile(form, Pattern.LITERAL).matcher(heap).results())
                .count();
    }

    /** It uses no class that has the PIN as a constant. */
    static final class Dumper {
        private Dumper() {}

        public static void main(String[] arguments) throws Exception {
            HotSpotDiagnosticMXBean jvm = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
            try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(arguments[0])) {
                KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
                store.load(null, null);
                store.load(null, null);
                jvm.dumpHeap(arguments[1], false);
            }
            jvm.dumpHeap(arguments[2], false);
        }
    }
}

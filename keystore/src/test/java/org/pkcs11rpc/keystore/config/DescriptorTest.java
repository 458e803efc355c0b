package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.keystore.files.Saved;

class DescriptorTest {
    @Test
    void readsTheSameUriHoweverItWasSavedAndWritesItBackUnchanged() throws Exception {
        String text =
                "# The key\npkcs11:token=café;\n# object=old\nobject=tls\n?x-remote=vsock:cid=2;\nport=1\n&x-name=a\n";
        for (byte[] file : Saved.everyWay(text)) {
            Descriptor descriptor = Descriptor.read(new ByteArrayInputStream(file));
            assertThat(descriptor.uri())
                    .hasToString("pkcs11:token=caf%C3%A9;object=tls?x-remote=vsock:cid=2%3Bport=1&x-name=a");
            ByteArrayOutputStream written = new ByteArrayOutputStream();
            descriptor.writeTo(written);
            assertThat(written.toByteArray()).isEqualTo(file);
        }
    }

    /** A ~ stands for a line break. */
    @ParameterizedTest
    @CsvSource(delimiterString = "=>", textBlock = """
            ''                                                => is empty
            ~# s3cret                                         => is empty
            s3cret                                            => does not start with pkcs11:
            pkcs11:?pin-value=s3cret~pkcs11:token=b           => more than one URI
            ~pkcs11:token=a;~object=b~s3cret                  => line 3, at character 9
            pkcs11:token=café?pin-value=s3cret                => legacy code page
            -----BEGIN PRIVATE KEY-----~s3cret                => is a PEM file
            name = s3cret~library = "/l/a b.so"~slot = 0x10   => pkcs11:slot-id=16?module-path=/l/a%20b.so
            name=a~library=a.so~slotListIndex=0               => token=LABEL
            unix:path=/run/x                                  => pkcs11:?x-remote=unix:path=/run/x
            P11_KIT_SERVER_ADDRESS=unix:path=/run/x; export A => pkcs11:?x-remote=unix:path=/run/x
            """)
    void saysWhatAWrongFileIsWithoutQuotingSecrets(String text, String message, @TempDir Path folder) throws Exception {
        Path file = Files.writeString(folder.resolve("store"), text.replace('~', '\n'), ISO_8859_1);
        assertThatIOException()
                .isThrownBy(() -> Descriptor.read(file))
                .withMessageContainingAll(file.toString(), message)
                .withMessageNotContaining("s3cret");
    }

    @ParameterizedTest
    @CsvSource({"JKS, is a JKS key store", "JCEKS, is a JCEKS key store", "PKCS12, is a PKCS#12 key store"})
    void namesOtherKeyStores(String type, String message) throws Exception {
        InputStream in = new ByteArrayInputStream(Saved.keyStore(type));
        assertThatIOException().isThrownBy(() -> Descriptor.read(in)).withMessageContaining(message);
    }

    @Test
    void stopsReadingAtTheLimit() {
        ByteArrayInputStream in = new ByteArrayInputStream(new byte[100_000]);
        assertThatIOException().isThrownBy(() -> Descriptor.read(in)).withMessageContaining("64 KiB");
        assertThat(in.available()).isEqualTo(100_000 - 65_537);
    }

    @Test
    void explainsAPathThatCannotBeRead(@TempDir Path folder) {
        assertThatIOException().isThrownBy(() -> Descriptor.read(folder)).withMessageContaining("is a directory");
        assertThatIOException()
                .isThrownBy(() -> Descriptor.read(folder.resolve("a")))
                .withMessageContaining("does not exist");
    }

    @Property(seed = "1", tries = 3000)
    void aDamagedFileIsReadOrExplained(
            @ForAll("files") byte[] file, @ForAll int place, @ForAll byte value, @ForAll boolean cut)
            throws IOException {
        int at = Math.floorMod(place, file.length);
        byte[] damaged = Arrays.copyOf(file, cut ? at + 1 : file.length);
        damaged[at] = value;
        DescriptorFuzzer.fuzzerTestOneInput(damaged);
    }

    @Provide
    Arbitrary<byte[]> files() {
        return Arbitraries.of(DescriptorFuzzer.SEEDS.stream()
                .flatMap(seed -> Saved.everyWay(seed).stream())
                .toList());
    }

    @Property(seed = "1")
    void randomBytesGetAnExplanation(@ForAll byte[] content) {
        assertThatIOException()
                .isThrownBy(() -> Descriptor.read(new ByteArrayInputStream(content)))
                .isExactlyInstanceOf(IOException.class)
                .withMessageStartingWith("The key store file ");
    }

    @Test
    void aCommentMayBeInAnyCodePage() throws IOException {
        byte[] content = "# Clé für den Shop\r\npkcs11:token=web\r\n".getBytes(Charset.forName("windows-1252"));
        assertThat(Descriptor.read(new ByteArrayInputStream(content)).uri()).hasToString("pkcs11:token=web");
    }
}

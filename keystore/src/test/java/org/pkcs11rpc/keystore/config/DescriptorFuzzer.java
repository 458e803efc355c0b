package org.pkcs11rpc.keystore.config;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.pkcs11rpc.keystore.files.Saved;

/** Any file gets an explanation, or is a descriptor that is written back unchanged. */
public final class DescriptorFuzzer {
    static final List<String> SEEDS = List.of(
            "# The key\npkcs11:token=café;\n  object=tls\n?x-remote=unix:path=/run/hsm\n&pin-source=file:/run/pin\n",
            "name = hsm\nlibrary = \"/lib/a b.so\"\nslot = 0x10\nslotListIndex = 0\n",
            "P11_KIT_SERVER_ADDRESS=unix:path=/run/hsm; export P11_KIT_SERVER_ADDRESS\n",
            "-----BEGIN CERTIFICATE-----\n");

    private DescriptorFuzzer() {}

    public static void fuzzerInitialize(String[] corpus) throws Exception {
        List<byte[]> files = new ArrayList<>(List.of(Saved.keyStore("JKS"), Saved.keyStore("PKCS12")));
        SEEDS.forEach(seed -> files.addAll(Saved.everyWay(seed)));
        for (int i = 0; i < files.size(); i++) {
            Files.write(Path.of(corpus[0], "seed-" + i), files.get(i));
        }
    }

    public static void fuzzerTestOneInput(byte[] file) throws IOException {
        Descriptor descriptor;
        try {
            descriptor = Descriptor.read(new ByteArrayInputStream(file));
        } catch (IOException e) {
            assertThat(e.getMessage()).startsWith("The key store file ");
            return;
        }
        ByteArrayOutputStream written = new ByteArrayOutputStream();
        descriptor.writeTo(written);
        assertThat(written.toByteArray()).isEqualTo(file);
    }
}

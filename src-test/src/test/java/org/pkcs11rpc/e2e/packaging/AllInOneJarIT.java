package org.pkcs11rpc.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.spi.ToolProvider;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Identity;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

class AllInOneJarIT {
    private static final String PASSWORD = "open-sesame";

    @Test
    void holdsOnlyOurPackagesAndItsCredits() throws Exception {
        assertThat(Built.files(Built.ALL_IN_ONE))
                .filteredOn(name -> !name.matches("org/pkcs11rpc/.*\\.class"))
                .containsExactlyInAnyOrder(
                        "META-INF/MANIFEST.MF",
                        "META-INF/NOTICE",
                        "META-INF/LICENSE-BouncyCastle.md",
                        "META-INF/services/java.security.Provider");
        assertThat(Files.size(Built.ALL_IN_ONE)).isLessThan(3_500_000);
    }

    /** JSpecify is only for tools, and {@code ASN1Encoding} has only constants, which the compiler has copied. */
    @Test
    void trimmingLeftNoReferenceDangling() {
        for (Path jar : List.of(Built.ALL_IN_ONE, Built.CLI)) {
            StringWriter text = new StringWriter();
            PrintWriter out = new PrintWriter(text);
            int code = ToolProvider.findFirst("jdeps").orElseThrow().run(out, out, "--missing-deps", jar.toString());
            assertThat(code).as(text.toString()).isZero();
            assertThat(text.toString().lines().filter(line -> line.startsWith(" ")))
                    .allMatch(line -> line.contains("org.jspecify.annotations.") || line.contains(".ASN1Encoding "));
        }
    }

    @Test
    void isAModuleWithOneProvider() {
        ModuleDescriptor module = ModuleFinder.of(Built.ALL_IN_ONE)
                .find("org.pkcs11rpc.provider")
                .orElseThrow()
                .descriptor();
        assertThat(module.provides())
                .flatMap(ModuleDescriptor.Provides::providers)
                .containsExactly(Pkcs11RpcProvider.class.getName());
    }

    @Test
    void theProviderHasTheVersionOfThePom() {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            assertThat(provider.getVersionStr()).isEqualTo(Built.VERSION);
        }
    }

    @Test
    void worksAloneBesideAnotherBouncyCastle() throws Exception {
        List<String> files = new ArrayList<>();
        for (KeyType type : KeyType.values()) {
            files.add(keyFile(type, "pkey"));
        }
        files.add(keyFile(KeyType.RSA, "pkey", "-traditional", "-aes128"));
        files.add(keyFile(KeyType.P256, "pkey", "-traditional", "-des3"));
        files.add(keyFile(KeyType.P256, "pkcs8", "-topk8", "-v2", "aes256"));
        files.add(keyFile(KeyType.RSA, "pkcs8", "-topk8", "-v1", "PBE-SHA1-3DES"));
        files.add(keyFile(KeyType.ED25519, "pkcs8", "-topk8", "-scrypt"));

        Path program = Path.of(BesideBouncyCastle.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        String classPath = Stream.of(Built.OLD_BOUNCY_CASTLE, Built.ALL_IN_ONE, program)
                .map(Path::toString)
                .collect(Collectors.joining(File.pathSeparator));
        String uri = StandardToken.server(Generation.newest()).uri("web") + "&pin-value=" + SoftHsm.PIN;
        String output = Built.java("-cp", classPath, BesideBouncyCastle.class.getName(), uri, PASSWORD)
                .with(files)
                .output();

        assertThat(output)
                .startsWith("beside 1.79\nfound 1\n")
                .endsWith("OAEP ok\n")
                .doesNotContain("WRONG");
    }

    /** The key as this command of OpenSSL writes it, followed by its certificate. */
    private static String keyFile(KeyType type, String... command) throws IOException {
        Identity identity = StandardToken.identity(type);
        String key = Tools.openssl(command)
                .with("-in", identity.key().pem().toString(), "-passout", "pass:" + PASSWORD)
                .output();
        return Scratch.file(
                        type.label() + ".pem",
                        key + Files.readString(identity.cert().pem()))
                .toString();
    }
}

package org.pkcs11rpc.e2e.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.security.Signature;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.config.Setting;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** The pages that list things list what the code has. */
class ReferenceTest {
    private static final Path DOCS = Path.of("..", "docs");
    private static final Pattern CODE = Pattern.compile("`([^`]+)`");
    private static final Pattern CHOICE = Pattern.compile("\\{([^}]*)}");

    private record Row(String type, String algorithm, String since) {}

    @Test
    void algorithmsAreThoseOfTheServiceTable() throws IOException {
        try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider()) {
            assertThat(algorithms().stream().map(row -> row.type + " " + row.algorithm))
                    .containsExactlyInAnyOrderElementsOf(provider.getServices().stream()
                            .map(service -> service.getType() + " " + service.getAlgorithm())
                            .toList());
        }
    }

    /** Only ciphers and agreements have parameters that an old server cannot carry. */
    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    void eachAlgorithmStartsFromTheStatedGeneration(Generation generation) throws Exception {
        try (var provider = new Pkcs11RpcProvider()
                .configure(StandardToken.server(generation).uri("web") + "&pin-value=" + SoftHsm.PIN)) {
            for (Row row : algorithms()) {
                if (row.type.equals("Cipher") || row.type.equals("KeyAgreement")) {
                    Throwable refusal = catchThrowable(() -> start(row, provider));
                    if (generation.release().compareTo(row.since) >= 0) {
                        assertThat(refusal).as(row.algorithm).isNull();
                    } else {
                        assertThat(refusal)
                                .as(row.algorithm)
                                .isInstanceOf(InvalidKeyException.class)
                                .hasMessageContaining("p11-kit " + row.since);
                    }
                }
            }
        }
    }

    @Test
    void everySettingIsDescribed() throws IOException {
        assertThat(Files.readString(DOCS.resolve("settings.md")))
                .contains(Stream.of(Setting.values())
                        .map(setting -> "| `" + setting + "` |")
                        .toList());
    }

    @Test
    void theReadmeProgramSigns() throws Exception {
        String uri = StandardToken.server(Generation.newest()).uri("web");
        String lines = Files.readString(Path.of("..", "README.md")).split("```(java)?", -1)[1];
        Path program = Scratch.folder().resolve("Readme.java");
        Files.writeString(program, """
         import java.security.*;
         import org.pkcs11rpc.provider.Pkcs11RpcProvider;
         class Readme {
             public static void main(String[] arguments) throws Exception {
                 String uri = arguments[0];
                 char[] pin = arguments[1].toCharArray();
                 byte[] message = {42};
                 LINES
                 System.out.print(java.util.HexFormat.of().formatHex(signed));
             }
         }
         """.replace("LINES", lines));
        String signed = Tools.jdk(
                        "java", "-cp", System.getProperty("java.class.path"), program.toString(), uri, SoftHsm.PIN)
                .output();

        Signature verifier = Signature.getInstance("SHA256withECDSA");
        verifier.initVerify(StandardToken.identity(KeyType.P256).key().publicKey());
        verifier.update((byte) 42);
        assertThat(verifier.verify(HexFormat.of().parseHex(signed))).isTrue();
    }

    /** Each message that the page quotes, between its gaps, is in the source. */
    @Test
    void troubleshootingQuotesRealMessages() throws IOException {
        StringBuilder source = new StringBuilder();
        for (String module : List.of("rpc-transport", "keystore", "provider")) {
            try (Stream<Path> files = Files.walk(Path.of("..", module, "src", "main"))) {
                for (Path file : files.filter(Files::isRegularFile).toList()) {
                    source.append(Files.readString(file).replaceAll("\"\\s*\\+\\s*\"", ""));
                }
            }
        }
        String ours = Files.readString(DOCS.resolve("troubleshooting.md")).split("## From the JDK", -1)[0];
        List<String> quoted = ours.lines()
                .filter(line -> line.startsWith("| `"))
                .flatMap(line -> CODE.matcher(line.split("\\|", -1)[1]).results())
                .flatMap(code -> Stream.of(code.group(1).split(" ?… ?", -1)))
                .toList();

        assertThat(quoted).hasSizeGreaterThan(30);
        assertThat(quoted.stream().filter(part -> source.indexOf(part) < 0)).isEmpty();
    }

    private static void start(Row row, Provider provider) throws GeneralSecurityException {
        String name = row.algorithm;
        if (row.type.equals("KeyAgreement")) {
            KeyPair pair = KeyPairGenerator.getInstance(name.equals("ECDH") ? "EC" : name)
                    .generateKeyPair();
            KeyAgreement.getInstance(name, provider).init(pair.getPrivate());
        } else if (name.startsWith("RSA")) {
            Cipher.getInstance(name, provider)
                    .init(
                            Cipher.DECRYPT_MODE,
                            StandardToken.identity(KeyType.RSA).key().privateKey());
        } else {
            int bits = name.startsWith("AES_") ? Integer.parseInt(name.substring(4, 7)) : 256;
            Cipher.getInstance(name, provider).init(Cipher.ENCRYPT_MODE, new SecretKeySpec(new byte[bits / 8], "AES"));
        }
    }

    private static List<Row> algorithms() throws IOException {
        List<Row> rows = new ArrayList<>();
        for (String line : Files.readAllLines(DOCS.resolve("algorithms.md"))) {
            String[] cells = line.split(" ?\\| ?", -1);
            if (line.matches("\\| [A-Z].*")) {
                for (String type : cells[1].split(", ", -1)) {
                    CODE.matcher(cells[2])
                            .results()
                            .flatMap(code -> expand(code.group(1)))
                            .forEach(name -> rows.add(new Row(type, name, cells[3])));
                }
            }
        }
        return rows;
    }

    private static Stream<String> expand(String name) {
        Matcher choice = CHOICE.matcher(name);
        return choice.find()
                ? Stream.of(choice.group(1).split(",", -1))
                        .flatMap(
                                part -> expand(name.substring(0, choice.start()) + part + name.substring(choice.end())))
                : Stream.of(name);
    }
}

package org.pkcs11rpc.e2e.packaging;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Tools;

/** The files that the package phase has made. The properties come from the pom. */
final class Built {
    static final String VERSION = System.getProperty("project.version");
    static final Path ROOT = Path.of(System.getProperty("project.root"));
    static final Path ALL_IN_ONE = ROOT.resolve("provider/target/pkcs11rpc-" + VERSION + "-all.jar");
    static final Path CLI = ROOT.resolve("cli/target/pkcs11rpc-cli.jar");
    static final Path LAUNCHER = ROOT.resolve("bin/pkcs11rpc");
    static final Path OLD_BOUNCY_CASTLE = ROOT.resolve("src-test/target/other/bcprov-jdk18on.jar");

    private Built() {}

    static Command java(String... arguments) {
        return Tools.jdk("java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC").with(arguments);
    }

    static List<String> files(Path jar) throws IOException {
        try (ZipFile zip = new ZipFile(jar.toFile())) {
            return zip.stream()
                    .filter(entry -> !entry.isDirectory())
                    .map(ZipEntry::getName)
                    .toList();
        }
    }
}

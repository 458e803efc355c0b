package org.pkcs11rpc.e2e.packaging;

import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;

/** The script {@code bin/pkcs11rpc}. Where only the script matters, a stand-in for Java prints its arguments. */
class LauncherIT {
    private final Path cache = Scratch.folder();

    @Test
    void worksThroughLinksAndSpacesFromAnyFolder() throws IOException {
        Path installed = install("my tools");
        Path links = Files.createDirectory(Scratch.path("my links"));
        Files.createSymbolicLink(links.resolve("first link"), links.relativize(installed));
        Files.createSymbolicLink(links.resolve("pkcs11rpc"), Path.of("first link"));
        Map<String, String> java = Map.of("JAVA_HOME", standIn("17.0.1").toString(), "CDPATH", "/");

        for (String name : List.of("./pkcs11rpc", "sh pkcs11rpc", "cd / && PATH=\"$0:$PATH\" pkcs11rpc")) {
            Command shell = Command.of("sh", "-c", "cd \"$0\" && " + name + " sign 'a  b' '' '*'", links.toString());
            assertThat(inOwnCache(shell).withEnv(java).output().lines())
                    .containsExactly("-jar", jarBeside(installed).toRealPath().toString(), "sign", "a  b", "", "*");
        }
    }

    @Test
    void saysWhatIsMissing() throws IOException {
        Path installed = install("tools");
        Command launcher = launcher(installed);

        assertStops(launcher.withEnv(Map.of("JAVA_HOME", cache.toString())), "has no bin/java");
        assertStops(launcher.withEnv(Map.of("JAVA_HOME", "", "PATH", cache.toString())), "Install Java 17");
        for (String old : List.of("1.8.0_402", "11.0.22", "16")) {
            assertStops(launcher.withEnv(Map.of("JAVA_HOME", standIn(old).toString())), "too old");
        }
        Files.delete(jarBeside(installed));
        assertStops(launcher, "pkcs11rpc-cli.jar is missing. Build it with 'mvn package");
    }

    @Test
    void theArchiveIsUsedAndNeverChangesTheOutput() throws IOException {
        Command list = launcher(install("tools"))
                .with("list", uri(), "--pin-source", "/dev/stdin")
                .withInput(SoftHsm.PIN);
        Output first = list.run();
        assertThat(first.orThrow()).contains("28 objects", "type=private");
        assertThat(first.stderr()).isEmpty();
        assertThat(cached()).hasSize(1);
        Path archive = cached().get(0);

        Path loaded = Scratch.path("loaded");
        assertThat(list.withEnv(Map.of("JDK_JAVA_OPTIONS", "-Xlog:class+load:file=" + loaded))
                        .output())
                .isEqualTo(first.stdout());
        assertThat(loaded).content().contains("org.pkcs11rpc.cli.Main source: shared objects file");

        byte[] damaged = Files.readAllBytes(archive);
        Arrays.fill(damaged, damaged.length / 4, damaged.length / 2, (byte) 1);
        Files.delete(archive);
        Files.write(archive, damaged);
        assertThat(list.run()).isEqualTo(first);
    }

    @Test
    void aListThatFailsKeepsItsExitCodeAndMakesNoArchive() throws IOException {
        Output output = launcher(Built.LAUNCHER)
                .with("list", "pkcs11:?x-remote=unix:path=" + Scratch.path("absent"))
                .run();
        assertThat(output.exitCode()).isEqualTo(3);
        assertThat(cached()).isEmpty();
    }

    @Test
    void anArchiveServesOnlyItsOwnJavaAndJarInAPrivateFolder() throws IOException {
        Path installed = install("tools");
        Command launcher =
                launcher(installed).withEnv(Map.of("JAVA_HOME", standIn("25").toString()));
        String classes = launcher.with("list").output().replaceFirst("(?s).*DumpLoadedClassList=([^\n]*).*", "$1");
        Path archive = Files.writeString(Path.of(classes.replaceFirst("\\.\\d+\\.classes$", "")), "archive");
        assertThat(launcher.output()).contains("-XX:SharedArchiveFile=" + archive);

        assertThat(launcher.withEnv(Map.of("JAVA_HOME", standIn("25").toString()))
                        .output())
                .doesNotContain("-XX");
        for (Path folder : List.of(cache, archive.getParent())) {
            Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwxrwx---"));
            assertThat(launcher.with("list").output()).doesNotContain("-XX");
            Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx------"));
        }
        Files.writeString(jarBeside(installed), "another build");
        assertThat(launcher.output()).doesNotContain("-XX");
    }

    /** {@code System.console()} differs between JDKs, so CI runs this on 17 and on 25. */
    @Test
    void onlyATerminalGetsTheTable() {
        String list = launcher(Built.LAUNCHER)
                .withEnv(Map.of("XDG_CACHE_HOME", "/dev/null"))
                .with(
                        "list",
                        uri(),
                        "--pin-source",
                        Scratch.file("pin", SoftHsm.PIN).toString())
                .shellLine();
        Path redirected = Scratch.path("redirected");
        Path session = Scratch.file("session.sh", "%1$s\n%1$s </dev/null\n%1$s >%2$s\n".formatted(list, redirected));
        Path screen = Scratch.path("screen");

        Tools.socat("-u", "EXEC:sh " + session + ",pty,setsid,ctty,stderr", "CREATE:" + screen)
                .run();

        assertThat(screen).content().containsPattern("(?s)(ALIAS +TYPE +SUBJECT +EXPIRY.*\"rsa\" +RSA 2048 .*){2}");
        assertThat(screen).content().doesNotContain("type=private");
        assertThat(redirected).content().contains("type=private").doesNotContain("ALIAS");
    }

    private static String uri() {
        return StandardToken.server(Generation.newest()).uri("web");
    }

    private static void assertStops(Command command, String advice) {
        Output output = command.run();
        assertThat(output.exitCode()).isEqualTo(127);
        assertThat(output.stdout()).isEmpty();
        assertThat(output.stderr()).hasLineCount(1).contains(advice);
    }

    private Command launcher(Path script) {
        return inOwnCache(Command.of(script.toString()));
    }

    private Command inOwnCache(Command command) {
        return command.withEnv(
                Map.of("XDG_CACHE_HOME", cache.toString(), "JAVA_HOME", System.getProperty("java.home")));
    }

    private List<Path> cached() throws IOException {
        try (Stream<Path> files = Files.walk(cache)) {
            return files.filter(Files::isRegularFile).toList();
        }
    }

    /** Copies the script and the jar into a new folder, and gives the script. */
    private static Path install(String folder) throws IOException {
        Path script = Files.createDirectory(Scratch.path(folder)).resolve("pkcs11rpc");
        Files.copy(Built.CLI, jarBeside(script));
        return Files.copy(Built.LAUNCHER, script, COPY_ATTRIBUTES);
    }

    private static Path jarBeside(Path script) {
        return script.resolveSibling("pkcs11rpc-cli.jar");
    }

    /** A Java home, with a space in its path. */
    private static Path standIn(String version) throws IOException {
        Path home = Scratch.path("a jdk");
        Path java = Files.createDirectories(home.resolve("bin")).resolve("java");
        Files.writeString(java, "#!/bin/sh\nprintf '%s\\n' \"$@\"\n");
        Files.setPosixFilePermissions(java, PosixFilePermissions.fromString("rwx------"));
        Files.writeString(home.resolve("release"), "JAVA_VERSION=\"" + version + "\"\n");
        return home;
    }
}

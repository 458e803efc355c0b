package org.pkcs11rpc.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What depends on a JVM's environment, or on its end. */
class EnvironmentTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final Tap tap = rig.tap();

    @Test
    void theAddressVariableComesFirst() {
        Map<String, String> environment = Map.of(
                "P11_KIT_SERVER_ADDRESS",
                tap.address(),
                "XDG_RUNTIME_DIR",
                Scratch.folder().toString());

        assertThat(run(environment, "return", "pkcs11:").stdout()).startsWith("signed");
    }

    @Test
    void thenTheSocketInTheRuntimeFolder() throws IOException {
        Path runtime = Scratch.folder();
        Files.createSymbolicLink(
                Files.createDirectory(runtime.resolve("p11-kit")).resolve("pkcs11"), tap.socket());

        assertThat(run(Map.of("P11_KIT_SERVER_ADDRESS", "", "XDG_RUNTIME_DIR", runtime.toString()), "return", "pkcs11:")
                        .stdout())
                .startsWith("signed");
    }

    @Test
    void vsockRunsSocatByDefault() throws IOException {
        Path folder = Scratch.folder();
        Path standIn = Files.writeString(folder.resolve("socat"), """
                #!/bin/sh
                echo "$@" >%s/arguments
                exec %s
                """.formatted(
                        folder, Tools.socat("-", "UNIX-CONNECT:" + tap.socket()).shellLine()));
        Files.setPosixFilePermissions(standIn, PosixFilePermissions.fromString("rwx------"));

        // The real socat is not on this PATH, so no vsock can be opened.
        run(Map.of("PATH", folder.toString()), "return", "pkcs11:?x-remote=vsock:cid=3;port=1111");

        assertThat(folder.resolve("arguments")).hasContent("- VSOCK-CONNECT:3:1111");
    }

    @ParameterizedTest
    @ValueSource(strings = {"return", "halt"})
    void modulePathRunsAChildThatEndsWithTheJvm(String end) {
        SoftHsm module = StandardToken.copy();
        Map<String, String> environment = new HashMap<>(module.env());
        environment.put("PATH", Tools.path(Generation.newest()));

        assertChildrenEnd(run(
                environment,
                end,
                "pkcs11:token=web?module-path=" + Tools.library(Generation.newest(), module.library())));
    }

    @Test
    void aChildThatIgnoresTheEndOfItsInputIsKilled() {
        String relay = Tools.socat("-", "UNIX-CONNECT:" + tap.socket()).shellLine();
        String stubborn = Command.of("sh", "-c", relay + "; sleep 60").shellLine();

        assertChildrenEnd(run(Map.of(), "return", "pkcs11:?x-remote=" + Endpoint.encode("|" + stubborn)));
    }

    private static void assertChildrenEnd(Output output) {
        List<Long> children = output.stdout().lines().skip(1).map(Long::valueOf).toList();
        assertThat(children).isNotEmpty();
        // A process that has ended and is not yet reaped has no command.
        Await.until(
                "the children have ended",
                () -> children.stream()
                        .noneMatch(pid -> ProcessHandle.of(pid)
                                .flatMap(child -> child.info().command())
                                .isPresent()));
    }

    private static Output run(Map<String, String> environment, String end, String uri) {
        Output output = Tools.java(SignOnce.class, "-XX:TieredStopAtLevel=1")
                .with(uri, end)
                .withEnv(environment)
                .run();
        assertThat(output.exitCode()).as(output.toString()).isZero();
        return output;
    }

    /** Signs, prints its descendants, and ends without closing the provider. */
    static final class SignOnce {
        private SignOnce() {}

        public static void main(String[] arguments) throws Exception {
            Signer signer = Signer.of(Rig.load(new Pkcs11RpcProvider().configure(arguments[0]), SoftHsm.PIN), "ec")
                    .sign();
            System.out.println("signed");
            ProcessHandle.current().descendants().forEach(child -> System.out.println(child.pid()));
            if (arguments[1].equals("halt")) {
                Runtime.getRuntime().halt(0);
            }
            signer.sign(); // Else the collector could have closed its connection.
        }
    }
}

package org.pkcs11rpc.e2e.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Command;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;

class PipeTest {
    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void aChildServesAndEndsWithItsClient(Generation generation) throws Exception {
        try (SoftHsm hsm = StandardToken.copy()) {
            Pipe pipe = new Pipe(generation, hsm);
            Path pidFile = Scratch.path("pid");
            // A megabyte is more than a pipe holds, so the server starts only if its standard error is read.
            Transport chatty = shell("echo $$ >>\"$0\"; head -c 1000000 /dev/zero >&2; exec \"$@\"", pidFile, pipe);
            try (TokenSession token = TokenSession.loggedIn(chatty, pipe, StandardToken.LABEL)) {
                assertThat(token.client.protocolVersion()).isEqualTo(generation.protocolVersion());
                assertThat(token.sign(
                                Mechanism.of(MechanismType.SHA256_HMAC),
                                token.find(ObjectClass.SECRET_KEY, "hmac"),
                                new byte[0]))
                        .isEqualTo(Referee.hmac(new byte[0]));
            }
            for (String pid : Files.readAllLines(pidFile)) {
                Await.until(
                        "the child has ended",
                        () -> ProcessHandle.of(Long.parseLong(pid)).isEmpty());
            }
        }
    }

    /** p11-kit prints nothing about it. */
    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void aModuleThatDoesNotLoadIsSuspected(Generation generation) {
        List<String> command = new ArrayList<>(new Pipe(generation, SoftHsm.create()).command());
        command.set(command.size() - 1, Scratch.path("missing.so").toString());
        assertThatThrownBy(() -> Pkcs11Client.connect(Transport.pipe(command)).close())
                .isInstanceOf(ConnectionException.class)
                .hasMessageContainingAll("exited with status 1", "that its module loads");
    }

    @Test
    void aChildThatDiesFailsTheNextCallWithItsLastWords() throws Exception {
        try (SoftHsm hsm = StandardToken.copy()) {
            Pipe pipe = new Pipe(Generation.newest(), hsm);
            Path pidFile = Scratch.path("pid");
            Transport transport = shell("echo $$ >\"$0\"; echo battery low >&2; exec \"$@\"", pidFile, pipe);
            try (TokenSession token = TokenSession.loggedIn(transport, pipe, StandardToken.LABEL)) {
                ProcessHandle child = ProcessHandle.of(
                                Long.parseLong(Files.readString(pidFile).strip()))
                        .orElseThrow();
                child.destroyForcibly();
                child.onExit().get();
                assertThatThrownBy(() -> token.call(ModuleCalls.getInfo()))
                        .isInstanceOf(ConnectionException.class)
                        .hasMessageContainingAll("status 137", "battery low");
            }
        }
    }

    @Test
    void aMissingProgramIsNamed() {
        String program = Scratch.path("no-such-program").toString();
        assertThatThrownBy(() ->
                        Pkcs11Client.connect(Transport.pipe(List.of(program))).close())
                .hasMessageContaining("Install " + program);
    }

    private static Transport shell(String script, Path zeroth, Pipe pipe) {
        return Transport.pipe(Command.of("sh", "-c", script, zeroth.toString())
                .with(pipe.command())
                .words());
    }
}

package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.keystore.files.Saved;

class PinSourceTest {
    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"1", "0000", "000000000000", "pä ss#€"})
    void readsTheSamePinHoweverItWasSaved(String pin) throws Exception {
        for (byte[] content : Saved.everyWay(pin + "\n")) {
            assertThat(read(Files.write(folder.resolve("pin"), content).toString()))
                    .isEqualTo(pin);
        }
    }

    @Test
    void takesFileUris() throws Exception {
        Path file = Files.writeString(folder.resolve("a b+c"), "1234");
        for (String source :
                List.of("file:" + file, "FILE://localhost" + file, file.toUri().toString())) {
            assertThat(read(source)).isEqualTo("1234");
        }
    }

    @ParameterizedTest
    @CsvSource({"' ', empty PIN", "s3cret~more, several lines", "s3creté, legacy code page", "123_, control characters"
    })
    void refusesToGuess(String text, String message) throws Exception {
        Path file =
                Files.writeString(folder.resolve("pin"), text.replace('~', '\n').replace('_', '\0'), ISO_8859_1);
        assertThatIOException()
                .isThrownBy(() -> read(file.toString()))
                .withMessageContainingAll(file.toString(), message)
                .withMessageNotContaining("s3cret");
    }

    @Test
    void takes4KibAndNoMore() throws Exception {
        Path file = folder.resolve("pin");
        assertThat(read(Files.writeString(file, "a".repeat(4096)).toString())).hasSize(4096);
        Files.writeString(file, "a".repeat(4097));
        assertThatIOException().isThrownBy(() -> read(file.toString())).withMessageContaining("4 KiB");
    }

    @ParameterizedTest
    @CsvSource(delimiterString = "=>", quoteCharacter = '^', textBlock = """
            ^^                                            => is empty
            s3cret                                        => does not exist
            file://host/s3cret                            => names a host
            |                                             => command is empty
            |echo 's3cret                                 => never closed
            |./no-such-program s3cret                     => cannot be started
            |sh -c 'echo s3cret; echo s3cret >&2; exit 3' => exit code 3
            |yes s3cret                                   => 4 KiB
            |cat                                          => empty PIN
            """)
    void explainsAFaultySourceWithoutQuotingSecrets(String source, String message) {
        assertThatIOException()
                .isThrownBy(() -> read(source))
                .withMessageContaining(message)
                .satisfies(e -> assertThat(e + " " + e.getCause()).doesNotContain("s3cret"));
    }

    @Test
    void runsACommandWithNoShellAndIgnoresItsErrorOutput() throws Exception {
        assertThat(read("|echo $HOME;'a  b'")).isEqualTo("$HOME;a  b");
        assertThat(read("|sh -c 'seq 100000 >&2; printf 12; sleep 0.1; echo 34'"))
                .isEqualTo("1234");
    }

    @Test
    void endsACommandThatHangsAndItsChildren() throws Exception {
        Path pids = folder.resolve("pids");
        PinSource source = PinSource.parse("|sh -c 'sleep 600 & echo $$ $! > \"" + pids + "\"; wait'");
        assertThatIOException()
                .isThrownBy(() -> source.read(Duration.ofSeconds(1)))
                .withMessageContaining("1000 ms");
        for (String pid : Files.readString(pids).strip().split(" ", -1)) {
            // An orphan that nobody has reaped yet is still listed, but runs no command.
            while (ProcessHandle.of(Long.parseLong(pid))
                    .flatMap(p -> p.info().command())
                    .isPresent()) {
                TimeUnit.MILLISECONDS.sleep(10);
            }
        }
    }

    @Test
    void readsAFifoAndLeavesNoThreadWhenNobodyWrites() throws Exception {
        String fifo = folder.resolve("fifo").toString();
        assertThat(new ProcessBuilder("mkfifo", fifo).start().waitFor()).isZero();
        assertThatIOException()
                .isThrownBy(() -> PinSource.parse(fifo).read(Duration.ofMillis(200)))
                .withMessageContaining("did not finish");
        for (Thread thread : Thread.getAllStackTraces().keySet()) {
            if (thread.getName().equals("pkcs11rpc-pin-file")) {
                thread.join(30_000);
                assertThat(thread.isAlive()).isFalse();
            }
        }
        Process writer = new ProcessBuilder("sh", "-c", "echo 1234 > \"$0\"", fifo).start();
        assertThat(read(fifo)).isEqualTo("1234");
        assertThat(writer.waitFor()).isZero();
    }

    private static String read(String source) throws IOException {
        return new String(PinSource.parse(source).read(Duration.ofSeconds(30)));
    }
}

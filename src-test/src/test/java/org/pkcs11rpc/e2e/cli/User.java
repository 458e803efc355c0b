package org.pkcs11rpc.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.util.JSONObjectUtils;
import java.io.InputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.text.ParseException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.pkcs11rpc.cli.Main;
import org.pkcs11rpc.cli.terminal.Person;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.SoftHsm;

/** Runs the command in this JVM: as a script would, or at a terminal where the given lines are typed. */
final class User implements Person {
    static final String PIN_FILE = secretFile(SoftHsm.PIN);
    static final String SO_PIN_FILE = secretFile(SoftHsm.SO_PIN);

    final List<String> prompts = new ArrayList<>();
    private final Deque<String> lines;

    private User(String... lines) {
        this.lines = new ArrayDeque<>(List.of(lines));
    }

    static User typing(String... lines) {
        return new User(lines);
    }

    static Output script(Object... arguments) {
        return run(Optional.empty(), arguments);
    }

    /** A script that has the PIN. */
    static Output withPin(Object... arguments) {
        return script(Stream.concat(Stream.of(arguments), Stream.of("--pin-source", PIN_FILE))
                .toArray());
    }

    Output runs(Object... arguments) {
        return run(Optional.of(this), arguments);
    }

    static String secretFile(String secret) {
        return Scratch.file("secret", secret + "\n").toString();
    }

    /** The output as another parser reads it. */
    static Map<String, Object> json(Output output) throws ParseException {
        return JSONObjectUtils.parse(output.stdout());
    }

    static void assertFails(Output output, int exitCode, String... words) {
        assertThat(output.exitCode()).as(output.toString()).isEqualTo(exitCode);
        assertThat(output.stderr()).contains(words);
        assertThat(output.text()).doesNotContain(SoftHsm.PIN, SoftHsm.SO_PIN, "Exception");
    }

    @Override
    public char[] secret(String prompt) {
        return answer(prompt).toCharArray();
    }

    @Override
    public String answer(String question) {
        prompts.add(question);
        return lines.remove();
    }

    private static Output run(Optional<Person> person, Object... arguments) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        String[] words = Stream.of(arguments).map(Object::toString).toArray(String[]::new);
        var terminal = new Terminal(InputStream.nullInputStream(), new PrintWriter(out), new PrintWriter(err), person);
        int code = Main.run(terminal, words);
        return new Output(String.join(" ", words), code, out.toString(), err.toString());
    }
}

package org.pkcs11rpc.rpc.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CommandLineTest {
    @Test
    void splitsAtWhiteSpace() {
        assertThat(CommandLine.split("  ssh -T\thost\n")).containsExactly("ssh", "-T", "host");
    }

    @Test
    void quotesAndBackslashesJoinWords() {
        assertThat(CommandLine.split("a 'b c'd \"e 'f'\" g\\ h ''")).containsExactly("a", "b cd", "e 'f'", "g h", "");
        assertThat(CommandLine.split("a '\\' \"\\\"\\\\\\n\"")).containsExactly("a", "\\", "\"\\\\n");
    }

    @Test
    void expandsNothing() {
        assertThat(CommandLine.split("a $HOME ~ * `b` ; | #c"))
                .containsExactly("a", "$HOME", "~", "*", "`b`", ";", "|", "#c");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", " \t", "'' s3cret", "a 's3cret", "a \"s3cret\\\"", "a s3cret\\"})
    void refusesWithoutQuotingTheCommand(String command) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> CommandLine.split(command))
                .withMessageNotContaining("s3cret");
    }

    @Property(seed = "1", tries = 300)
    void anyTextSurvivesSingleQuotes(@ForAll String word) {
        assertThat(CommandLine.split("a '" + word.replace("'", "'\\''") + "'")).containsExactly("a", word);
    }
}

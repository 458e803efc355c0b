package org.pkcs11rpc.keystore.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SuggestionsTest {
    @ParameterizedTest
    @CsvSource({"x-remtoe,x-remote", "X-REMOTE,x-remote", "remote,x-remote", "x-nam,x-name", "di,id", "colour,", "'',"})
    void suggestsOnlyWhatIsClose(String typed, String meant) {
        assertThat(Suggestions.nearest(typed, List.of("x-remote", "x-name", "id"))
                        .orElse(null))
                .isEqualTo(meant);
    }
}

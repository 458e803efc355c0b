package org.pkcs11rpc.keystore.uri;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.TokenInfo;
import org.pkcs11rpc.rpc.types.Version;

class UriMatcherTest {
    private static final Version V = new Version(2, 0);

    @ParameterizedTest
    @CsvSource({
        "'?x-any=1', LSTO",
        "library-description=lib;library-manufacturer=lm;library-version=02, LSTO",
        "library-description=x, -STO",
        "library-manufacturer=x, -STO",
        "library-version=2.1, -STO",
        "slot-description=slot;slot-manufacturer=sm;slot-id=018446744073709551615, LSTO",
        "slot-description=x, L-TO",
        "slot-manufacturer=x, L-TO",
        "slot-id=1, L-TO",
        "token=caf%C3%A9;manufacturer=tm;model=m;serial=, LSTO",
        "token=cafe%CC%81%20%00%00, LSTO",
        "token=Caf%C3%A9, LS-O",
        "token=%20caf%C3%A9, LS-O",
        "token=, LS-O",
        "manufacturer=x, LS-O",
        "model=x, LS-O",
        "serial=x, LS-O",
        "object=%C3%A9;id=%07;type=private, LSTO",
        "object=e%CC%81, LSTO",
        "object=%C3%A9%20, LST-",
        "object=, LST-",
        "id=%07%00, LST-",
        "id=07, LST-",
        "type=cert, LST-",
        "x-vendor=1, ----"
    })
    void eachLevelLooksAtItsOwnAttributes(String rest, String matching) throws Exception {
        Pkcs11Uri uri = Pkcs11Uri.parse("pkcs11:" + rest);
        assertThat((uri.matches(new LibraryInfo(new Version(3, 1), "lm", 0, "lib", V)) ? "L" : "-")
                        + (uri.matches(new SlotId(-1), new SlotInfo("slot", "sm", 0, V, V)) ? "S" : "-")
                        + (uri.matches(token("café \0")) ? "T" : "-")
                        + (uri.matches(ObjectClass.PRIVATE_KEY, Bytes.utf8("é"), Bytes.utf8("\7")) ? "O" : "-"))
                .isEqualTo(matching);
    }

    @Test
    void anOverWideValueParsesAndMatchesNothing() throws Exception {
        String label = "Name with a small A with acute: á";
        Pkcs11Uri uri = Pkcs11Uri.parse("pkcs11:token=" + label);
        assertThat(uri.matches(token(label))).isFalse();
        assertThat(uri.mismatchHints()).singleElement().asString().contains("token has 34 bytes", "only 32");
    }

    @ParameterizedTest
    @ValueSource(strings = {"web", "", "\0junk", "a;b?c ", "0123456789012345678901234567890\uFFFD"})
    void aTokenMatchesItsOwnUri(String label) throws Exception {
        assertThat(Pkcs11Uri.parse(Pkcs11Uri.of(token(label)).toString()).matches(token(label)))
                .isTrue();
    }

    @ParameterizedTest
    @CsvSource({
        "tokne=a, Did you mean token?",
        "colour=a, colour is unknown",
        "x-name=a, after the ?",
        "id=07, id=%07.",
        "id=a1:b2, id=%A1%B2."
    })
    void hintsAtTheMistake(String path, String hint) throws Exception {
        assertThat(Pkcs11Uri.parse("pkcs11:" + path).mismatchHints())
                .singleElement()
                .asString()
                .contains(hint);
    }

    @ParameterizedTest
    @CsvSource({"token=a, false", "object=, true", "id=%01, true", "type=data, true"})
    void knowsWhetherItNarrowsObjects(String path, boolean narrows) throws Exception {
        assertThat(Pkcs11Uri.parse("pkcs11:" + path).narrowsObjects()).isEqualTo(narrows);
    }

    @ParameterizedTest
    @CsvSource({
        "token=a;object=b, object=%62;token=a, true",
        "id=%ab, id=%AB, true",
        "library-version=3, library-version=03.0, true",
        "object=%C3%A9, object=e%CC%81, true",
        "?x-a=1&x-b=2, ?x-b=2&x-a=1, true",
        "?pin-source=/a/./b/../p, ?pin-source=/a/p, true",
        "id=%C3%A9, id=e%CC%81, false",
        "object=%FE, object=%FF, false",
        "token=a, token=A, false",
        "serial=, '', false",
        "?x-a=1&x-a=2, ?x-a=2&x-a=1, false",
        "?pin-value=1, ?pin-value=2, false",
        "?pin-source=|a/../b, ?pin-source=|b, false"
    })
    void comparesAttributesNotSpelling(String left, String right, boolean equal) throws Exception {
        Pkcs11Uri a = Pkcs11Uri.parse("pkcs11:" + left);
        Pkcs11Uri b = Pkcs11Uri.parse("pkcs11:" + right);
        assertThat(a.equals(b)).isEqualTo(equal);
        if (equal) {
            assertThat(a).hasSameHashCodeAs(b);
        }
    }

    private static TokenInfo token(String label) {
        return new TokenInfo(label, "tm", "m", "", 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, V, V, "");
    }
}

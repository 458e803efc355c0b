package org.pkcs11rpc.keystore.uri;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class UriParserTest {
    @ParameterizedTest
    @CsvSource(delimiterString = "=>", quoteCharacter = '^', textBlock = """
            PKCS11:Token=Web;TYPE=Private                    => pkcs11:token=Web;type=private
            pkcs11:object-type=cert;pinfile=/p               => pkcs11:type=cert?pin-source=/p
            pkcs11:objecttype=secretkey                      => pkcs11:type=secret-key
            pkcs11:pin-value=12;token=a                      => pkcs11:token=a?pin-value=12
            pkcs11:token=a;?x-a=1&                           => pkcs11:token=a?x-a=1
            pkcs11: token = a ; object=b ? x-a=1 & x-a=2     => pkcs11:token=a;object=b?x-a=1&x-a=2
            pkcs11:object=a b/|é+&                           => pkcs11:object=a%20b%2F%7C%C3%A9%2B%26
            "pkcs11:token=a"                                 => pkcs11:token=a
            'pkcs11:?x-a='''                                 => pkcs11:?x-a=''
            “pkcs11:token=a”                                 => pkcs11:token=a
            pkcs11:slot-id=007;slot-manufacturer=m           => pkcs11:slot-manufacturer=m;slot-id=7
            pkcs11:?vendor=1&module-name=m&module-path=/m.so => pkcs11:?vendor=1&module-name=m&module-path=/m.so
            pkcs11:?x-remote=vsock:cid=2;port=1              => pkcs11:?x-remote=vsock:cid=2%3Bport=1
            pkcs11:?x-a=1%3Fx-b=2                            => pkcs11:?x-a=1%3Fx-b=2
            pkcs11:id=07                                     => pkcs11:id=%30%37
            pkcs11:id=07;object-type=cert                    => pkcs11:id=%30%37;type=cert
            pkcs11:id=07;objecttype=cert                     => pkcs11:id=%07;type=cert
            pkcs11:id=%07;objecttype=cert                    => pkcs11:id=%07;type=cert
            pkcs11:id=%00;object=%00                         => pkcs11:id=%00;object=%00
            pkcs11:object=5%?;passphrasedialog=builtin?x-a=1 => pkcs11:object=5%25%3F?x-a=1
            pkcs11:id=07?pin-source=\\\\host\\p              => pkcs11:id=%30%37?pin-source=%5C%5Chost%5Cp
            """)
    void acceptsWhatPeopleWrite(String written, String printed) throws Exception {
        assertThat(Pkcs11Uri.hasScheme(written)).isTrue();
        assertThat(Pkcs11Uri.parse(written).toStringWithPin()).isEqualTo(printed);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "|ssh -T host p11-kit remote /usr/lib/x.so",
                "|p11-kit remote pkcs11:model=a;token=b",
                "|p11-kit remote pkcs11:token=b?module-path=/m.so",
                "vsock:cid=2;port=1111",
                "unix:path=/run/a",
                "configdir='sql:/d' certPrefix='' flags=",
                "P11_KIT_SERVER_ADDRESS=unix:path=/run/x; export P11_KIT_SERVER_ADDRESS;"
            })
    void givesQueryValuesBackAsWritten(String value) throws Exception {
        Pkcs11Uri uri = Pkcs11Uri.parse("pkcs11:?x-remote=" + value + "&X-Remote=%2541&x-remote=" + value);
        assertThat(uri.queryValues("x-remote")).containsExactly(value, "%41", value);
    }

    @ParameterizedTest
    @CsvSource(delimiterString = "=>", quoteCharacter = '^', textBlock = """
            token=a                                   => 1  => expected pkcs11:
            "pkcs11:token=a                           => 15 => closing quote
            pkcs11:token                              => 8  => expected name=value
            pkcs11:to ken=a                           => 8  => expected name=value
            pkcs11:token=a;;object=b                  => 16 => extra one
            pkcs11:token=%00a                         => 8  => starts with %00
            pkcs11:token=a%2                          => 15 => two hexadecimal digits
            pkcs11:token=a # note                     => 16 => %23
            pkcs11:token=a;TOKEN=a                    => 16 => token is given twice
            pkcs11:type=cert;objecttype=cert          => 18 => type is given twice
            pkcs11:type=                              => 8  => type must be
            pkcs11:library-version=1.256              => 8  => 0 to 255
            pkcs11:slot-id=0x1                        => 8  => decimal
            pkcs11:slot-id=18446744073709551616       => 8  => 64 bits
            pkcs11:?object=a                          => 9  => belongs in the path
            pkcs11:token=a;x-remote=unix:path=/s      => 16 => x-remote belongs in the query
            pkcs11:module-path=/m.so                  => 8  => module-path belongs in the query
            pkcs11:token=a&x-remote=unix:path=/s      => 15 => Start the query with ?
            pkcs11:?x-remote=a?pin-source=/p          => 19 => separate it with &
            pkcs11:?x-remote=a;pin-source=/p          => 19 => separate it with &
            pkcs11:?module-path=/m;x-name=n           => 23 => separate it with &
            pkcs11:?module-path=m.so                  => 9  => absolute
            pkcs11:?module-name=a&module-name=b       => 23 => given twice
            pkcs11:pinfile=/p?pin-value=1             => 19 => both given
            pkcs11:?x-a=%FF                           => 9  => UTF-8
            pkcs11:passphrasedialog=ask               => 8  => builtin or exec:
            pkcs11:id=7;passphrasedialog=builtin      => 8  => 69:95:3e
            pkcs11:token=a\\b;passphrasedialog=builtin => 15 => draft 01
            """)
    void refusesWithPositionAndExpectedForm(String written, int character, String reason) {
        assertThatExceptionOfType(Pkcs11UriException.class)
                .isThrownBy(() -> Pkcs11Uri.parse(written))
                .withMessageContainingAll("at character " + character + ":", reason);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "?pin-value=QQ&ZZ",
                "?pin-value=QQ&ZZ=ZZ",
                "?pin-value=QQ%ZZ",
                "?pin-value=QQ;object=ZZ",
                "?pin-value=QQ\nZZ",
                "pin-value=QQ;ZZ",
                "pin-value=QQ;ZZ=ZZ",
                "pin-value=QQ?ZZ=ZZ",
                "token=a&pin-value=QQ",
                "?x-remote=unix:path=/a;pin-value=QQ",
                "?x-a=1?PIN-VALUE=QQ",
                "?pin_value=QQ",
                "?pin=QQ",
                "?pin-value:QQ"
            })
    void refusesABrokenPinWithoutEchoingIt(String rest) {
        assertThatExceptionOfType(Pkcs11UriException.class)
                .isThrownBy(() -> Pkcs11Uri.parse("pkcs11:" + rest))
                .withNoCause()
                .withMessageNotContainingAny("QQ", "ZZ", "qq", "zz");
    }

    @Test
    void givesThePinOnlyWhenAskedForIt() throws Exception {
        Pkcs11Uri uri = Pkcs11Uri.parse("pkcs11:?pin-value=a;b%26&x-name=n");
        uri.pinValue().orElseThrow()[0] = 0;
        assertThat(uri.pinValue().orElseThrow()).containsExactly("a;b&".toCharArray());
        assertThat(uri).hasToString("pkcs11:?x-name=n");
        assertThat(uri.queryValues("PIN-VALUE")).isEmpty();
        assertThat(uri.withoutPinValue().pinValue()).isEmpty();
        assertThat(Pkcs11Uri.parse("pkcs11:?pin-value=").pinValue()).isEmpty();
    }

    @Test
    void editsKeepTheRulesAndTheOriginal() throws Exception {
        Pkcs11Uri uri = Pkcs11Uri.parse("pkcs11:token=a?x-a=1");
        assertThat(uri.withQueryAttribute("x-a", "2").withoutPathAttribute("TOKEN"))
                .hasToString("pkcs11:?x-a=1&x-a=2");
        assertThat(uri.withPathAttribute("token", "b").withoutQuery()).hasToString("pkcs11:token=b");
        assertThatIllegalArgumentException().isThrownBy(() -> uri.withPathAttribute("pin-value", "1"));
        assertThatIllegalArgumentException().isThrownBy(() -> uri.withQueryAttribute("a&b", "1"));
        assertThat(uri).hasToString("pkcs11:token=a?x-a=1");
    }

    @Test
    void takes64KibAndNoMore() throws Exception {
        String longest = "pkcs11:object=" + "a".repeat(65536 - 14);
        assertThat(Pkcs11Uri.parse(longest)).hasToString(longest);
        assertThatExceptionOfType(Pkcs11UriException.class)
                .isThrownBy(() -> Pkcs11Uri.parse(longest + "a"))
                .withMessageContaining("64 KiB");
    }
}

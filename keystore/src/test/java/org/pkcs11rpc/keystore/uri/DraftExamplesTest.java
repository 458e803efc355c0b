package org.pkcs11rpc.keystore.uri;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Every example URI of draft-pechanec-pkcs11uri, folded as it is there, with its form in RFC 7512. */
class DraftExamplesTest {
    private static final String OIL = "manufacturer=Snake%20Oil%2C%20Inc.";
    private static final String CERT = "object=my-certificate;type=cert";
    private static final String ID = "id=%69%95%3E%5C%F4%BD%EC%91";
    private static final String ASKPASS = "?pin-source=|/bin/askpass.sh";
    private static final String PIN_FILE = "?pin-source=/etc/token_pin";

    static Stream<Arguments> draft01() {
        return Stream.of(
                example("", "pkcs11:"),
                example("object=my-pubkey;type=public", "pkcs11:object=my-pubkey;objecttype=public"),
                example(
                        "object=my-key;type=private",
                        "pkcs11:object=my-key;objecttype=private;passphrasedialog=builtin"),
                example(
                        "model=1.0;" + OIL + ";serial=;token=Software%20PKCS%2311%20softtoken;" + ID + ";" + CERT
                                + ASKPASS,
                        "pkcs11:token=Software PKCS#11 softtoken;",
                        "manufacturer=Snake Oil, Inc.;",
                        "serial=;",
                        "model=1.0;",
                        "object=my-certificate;",
                        "objecttype=cert;",
                        "id=69:95:3e:5c:f4:bd:ec:91;",
                        "passphrasedialog=exec:/bin/askpass.sh"),
                example(
                        OIL + ";token=Software%20PKCS%2311%20softtoken" + ASKPASS,
                        "pkcs11:token=Software PKCS#11 softtoken;",
                        "manufacturer=Snake Oil, Inc.;",
                        "passphrasedialog=exec:/bin/askpass.sh"),
                example(
                        "token=My%20token%3B%20created%20by%20Joe;" + ID + ";" + CERT + ASKPASS,
                        "pkcs11:token=My token\\; created by Joe;",
                        "object=my-certificate;",
                        "objecttype=cert;",
                        "id=69:95:3E:5C:F4:BD:EC:91;",
                        "passphrasedialog=exec:/bin/askpass.sh"),
                example(
                        "token=The%20token%20name%20with%20a%20strange%20substring%20%27%5C%3B%27;" + CERT + ASKPASS,
                        "pkcs11:token=The token name with a strange substring '\\\\\\;';",
                        "object=my-certificate;",
                        "objecttype=cert;",
                        "passphrasedialog=exec:/bin/askpass.sh"));
    }

    static Stream<Arguments> draft13() {
        return Stream.of(
                example("", "pkcs11:"),
                example("object=my-pubkey;type=public", "pkcs11:object=my-pubkey;type=public"),
                example(
                        "object=my-key;type=private?pin-source=/etc/token",
                        "pkcs11:object=my-key;type=private?pin-source=/etc/token"),
                example(
                        "model=1.0;" + OIL + ";serial=;token=The%20Software%20PKCS%2311%20Softtoken;" + ID + ";" + CERT
                                + PIN_FILE,
                        "pkcs11:token=The%20Software%20PKCS%2311%20Softtoken;",
                        "manufacturer=Snake%20Oil,%20Inc.;",
                        "model=1.0;",
                        "object=my-certificate;",
                        "type=cert;",
                        "id=%69%95%3E%5C%F4%BD%EC%91;",
                        "serial=",
                        "?pin-source=/etc/token_pin"),
                example(
                        OIL + ";token=Software%20PKCS%2311%20softtoken" + PIN_FILE,
                        "pkcs11:token=Software%20PKCS%2311%20softtoken;",
                        "manufacturer=Snake%20Oil,%20Inc.",
                        "?pin-source=/etc/token_pin"),
                example(
                        "library-description=Soft%20Token%20Library;library-" + OIL + ";library-version=1.23",
                        "pkcs11:library-manufacturer=Snake%20Oil,%20Inc.;",
                        "library-description=Soft%20Token%20Library;",
                        "library-version=1.23"),
                // The draft means a semicolon here, but escapes a percent sign.
                example(
                        "library-version=3.0;token=My%20token%25%20created%20by%20Joe;id=%01%02%03%BA%DD%CA%FE%04%05%06",
                        "pkcs11:token=My%20token%25%20created%20by%20Joe;",
                        "library-version=3;",
                        "id=%01%02%03%Ba%dd%Ca%fe%04%05%06"),
                example(
                        "token=A%20name%20with%20a%20substring%20%25%3B;" + CERT + PIN_FILE,
                        "pkcs11:token=A%20name%20with%20a%20substring%20%25%3B;",
                        "object=my-certificate;",
                        "type=cert",
                        "?pin-source=/etc/token_pin"),
                example(
                        "token=Name%20with%20a%20small%20A%20with%20acute%3A%20%C3%A1;" + CERT,
                        "pkcs11:token=Name%20with%20a%20small%20A%20with%20acute:%20%C3%A1;",
                        "object=my-certificate;",
                        "type=cert"),
                example(
                        "token=my-token;" + CERT + ";x-vend-aaa=value-a" + PIN_FILE + "&x-vend-bbb=value-b",
                        "pkcs11:token=my-token;",
                        "object=my-certificate;",
                        "type=cert;",
                        "x-vend-aaa=value-a",
                        "?pin-source=/etc/token_pin&",
                        "x-vend-bbb=value-b"));
    }

    @ParameterizedTest
    @MethodSource({"draft01", "draft13"})
    void readsTheExampleAndPrintsRfc7512(String written, String printed) throws Exception {
        assertThat(Pkcs11Uri.parse(written)).hasToString(printed).isEqualTo(Pkcs11Uri.parse(printed));
    }

    private static Arguments example(String printed, String... lines) {
        return arguments(String.join("\n       ", lines), "pkcs11:" + printed);
    }
}

package org.pkcs11rpc.keystore.uri;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;

class UriPropertiesTest {
    @Property(seed = "7512", tries = 500)
    void printedUrisParseToAnEqualValue(
            @ForAll byte[] label,
            @ForAll byte[] id,
            @ForAll ObjectClass type,
            @ForAll("fragments") String setting,
            @ForAll String pin)
            throws Exception {
        Pkcs11Uri uri = Pkcs11Uri.empty()
                .withObject(Bytes.of(label))
                .withId(Bytes.of(id))
                .withType(type)
                .withQueryAttribute("pin-value", pin)
                .withQueryAttribute("vendor", setting);
        Pkcs11Uri parsed = Pkcs11Uri.parse(uri.toStringWithPin());
        assertThat(parsed).isEqualTo(uri).hasSameHashCodeAs(uri);
        assertThat(parsed.object()).contains(Bytes.of(label));
        assertThat(parsed.id()).contains(Bytes.of(id));
        assertThat(parsed.type()).contains(type);
        assertThat(Pkcs11Uri.parse(uri.toString())).isEqualTo(uri.withoutPinValue());
    }

    @Property(seed = "7512", tries = 10_000)
    void anyTextIsRefusedOrSurvivesPrinting(@ForAll("fragments") String rest) throws Exception {
        UriFuzzer.check("pkcs11:" + rest);
    }

    @Provide
    Arbitrary<String> fragments() {
        return Arbitraries.of(
                        "token=",
                        "id=",
                        "object=",
                        "objecttype=cert",
                        "slot-id=",
                        "library-version=",
                        "pin-value=",
                        "pin-source=",
                        "passphrasedialog=exec:",
                        "x-a=",
                        "v=",
                        ";",
                        "?",
                        "&",
                        "=",
                        "%",
                        "%00",
                        "%FF",
                        "\\",
                        "#",
                        " ",
                        "\n",
                        "'",
                        "07",
                        ":",
                        ".",
                        "/",
                        "é",
                        "😀")
                .list()
                .ofMaxSize(8)
                .map(parts -> String.join("", parts));
    }
}

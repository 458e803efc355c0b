package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.rpc.client.SampleReply.DIALECT;
import static org.pkcs11rpc.rpc.client.SampleReply.SESSION;

import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.rpc.error.BufferTooSmallException;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

class ReplyBytesTest {
    static List<SampleReply> samples() {
        return SampleReply.ALL;
    }

    @ParameterizedTest
    @MethodSource("samples")
    void readsTheValues(SampleReply sample) throws IOException {
        assertThat((Object) sample.request().decode(DIALECT, sample.body())).isEqualTo(sample.meaning());
    }

    @ParameterizedTest
    @MethodSource("samples")
    void refusesEveryOtherLength(SampleReply sample) {
        byte[] body = sample.body();
        IntStream.rangeClosed(0, body.length + 1)
                .filter(length -> length != body.length)
                .forEach(length -> assertThatThrownBy(
                                () -> sample.request().decode(DIALECT, Arrays.copyOf(body, length)))
                        .isInstanceOf(ConnectionException.class)
                        .hasMessageContaining("a reply to " + sample.request()));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            00000000 00000001 'u' u:b3                      | C_FindObjects failed with CKR_SESSION_HANDLE_INVALID
            00000000 00000001 'u' u:80000001                | C_FindObjects failed with CKR_0x80000001
            0000001b 00000002 'au' 00 00000005              | C_FindObjects failed with CKR_BUFFER_TOO_SMALL
            00000000 00000001 'u' u:0                       | an error with no code
            0000001c 00000000                               | the call id 28
            0000001b 00000002 'ay' 01 00000000              | a signature other than
            0000001b 00000002 'au' 00 ffffffff              | the size 4294967295
            0000001b 00000002 'au' 01 00000002 u:1 u:2      | 2 numbers where there was room for 1
            """)
    void namesTheCallAndWhatWentWrong(String body, String message) {
        assertThatThrownBy(() -> ObjectCalls.findObjects(SESSION, 1).decode(DIALECT, Hex.bytes(body)))
                .hasMessageContainingAll("C_FindObjects", message);
    }

    @Test
    void aParameterUpdateWithTooLittleRoomTellsTheSize() {
        Mechanism btc = Mechanism.of(new MechanismType(0x8007_0001L));
        byte[] body = Hex.bytes("00000059 00000003 'uPu' u:150 01 00 00000020 u:0");
        assertThatThrownBy(() -> KeyCalls.deriveKey2(SESSION, btc, ObjectHandle.NONE, Template.EMPTY)
                        .decode(DIALECT, body))
                .isInstanceOfSatisfying(
                        BufferTooSmallException.class,
                        e -> assertThat(e.needed()).isEqualTo(32))
                .hasMessageEndingWith("room for 32.");
    }
}

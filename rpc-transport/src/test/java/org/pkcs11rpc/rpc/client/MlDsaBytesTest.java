package org.pkcs11rpc.rpc.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.wire.Dialect;
import org.pkcs11rpc.rpc.wire.Encoder;

/** What ML-DSA sends as raw memory, for both widths of {@code CK_ULONG}. */
class MlDsaBytesTest {
    @Test
    void theDeterministicParameterIsThreeLongs() throws IOException {
        Mechanism mechanism = new Mechanism(MechanismType.ML_DSA, new Parameter.DeterministicMlDsa());
        assertWritten(encoder(8).mechanism(mechanism), "0000001d 01 00000018 02" + "00".repeat(23));
        assertWritten(encoder(4).mechanism(mechanism), "0000001d 01 0000000c 02" + "00".repeat(11));
        assertThatThrownBy(() -> encoder(8).mechanism(new Mechanism(MechanismType.EDDSA, mechanism.parameter())))
                .isInstanceOf(UnsupportedRequestException.class);
    }

    @Test
    void theParameterSetHasTheWidthOfTheServer() throws IOException {
        Template set = Template.EMPTY.with(AttributeType.other(0x61d), Bytes.of(new byte[] {3, 0, 0, 0, 0, 0, 0, 0}));
        assertWritten(encoder(8).template(set), "00000001 0000061d 01 00000008 00000008 0300000000000000");
        assertWritten(encoder(4).template(set), "00000001 0000061d 01 00000004 00000004 03000000");
    }

    @ParameterizedTest
    @ValueSource(longs = {0x1d, 0x1f, 0x23, 0x2e, 0x34, 0x56, 0x556, 0x402f, 0x4038})
    void flatBytesAreNeverSentInPlaceOfPointers(long type) {
        assertThatThrownBy(() -> encoder(8).mechanism(Mechanism.of(new MechanismType(type), new byte[24])))
                .isInstanceOf(UnsupportedRequestException.class)
                .hasMessageContaining("holds pointers");
    }

    private static Encoder encoder(int ulongBytes) {
        return new Encoder(new Dialect(2, true, ulongBytes), 1);
    }

    private static void assertWritten(Encoder out, String hex) {
        ByteBuffer frames = out.frames();
        byte[] bytes = new byte[frames.remaining()];
        frames.get(bytes);
        assertThat(HexFormat.of().formatHex(bytes)).isEqualTo(hex.replace(" ", ""));
    }
}
